import axios from 'axios';
import {
  createCookieStore,
  createLocalStorageStore,
  createMemoryStore,
  createSessionStorageStore,
  createStorageStore,
} from 'axios-auth-client';
import { beforeEach, describe, expect, it, vi } from 'vitest';
import { createBackend } from '../../support/backend.js';
import { advance, failure, muteConsole, offline, useFakeTime } from '../../support/client.js';
import { stubPage } from '../../support/page.js';

const ANN = { name: 'Ann', roles: ['admin'], team: { id: 7, note: 'é; "x"' } };
const BOB = { name: 'Bob' };
const readReply = ({ profile }) => ({ user: profile });

let page, backend, cookies;
beforeEach(() => {
  useFakeTime();
  page = stubPage();
  backend = createBackend();
  cookies = new Map();
  const items = new Map();
  (window as any).sessionStorage = {
    getItem: (key) => items.get(key),
    setItem: (key, value) => items.set(key, value),
    removeItem: (key) => items.delete(key),
  };
});

const jar = {
  get: (name) => cookies.get(name),
  set: (name, value) => void (value ? cookies.set(name, value) : cookies.delete(name)),
};
const STORES = {
  localStorage: () => createLocalStorageStore(),
  sessionStorage: () => createSessionStorageStore(),
  cookies: () => createCookieStore({ jar }),
  'an async storage': () =>
    createStorageStore({
      getItem: async (key) => window.localStorage.getItem(key),
      setItem: async (key, value) => window.localStorage.setItem(key, value),
      removeItem: async (key) => window.localStorage.removeItem(key),
    }),
};

const open = (options = {}) => offline({ readReply, ...options }, backend);
const userOf = ({ auth }) => auth.getState().user;
const logIn = ({ auth }, profile: unknown = ANN) =>
  auth.setSession({ ...backend.signIn(), profile });
const refreshBrings = (profile) =>
  backend.on('/refresh', (_, next) => ({ body: { ...next().body, profile } }));

async function loggedIn(options = {}) {
  const tab = open(options);
  await logIn(tab);
  return tab;
}

describe('readReply', () => {
  const wrap = ({ accessToken, refreshToken }) => ({ t: accessToken, r: refreshToken, ttl: '60' });
  const unwrap = ({ t, r, ttl }) => ({ accessToken: t, refreshToken: r, expiresIn: ttl });

  it('maps the login and the refresh', async () => {
    const { api, auth } = open({ readReply: unwrap });
    backend.on('/refresh', (_, next) => ({ body: wrap(next().body) }));
    await auth.setSession(wrap(backend.signIn()));
    expect(auth.getState().expiresAt).toBe(Date.now() + 60_000);
    for (const token of ['secret-access-2', 'secret-access-3']) {
      backend.expire();
      await api.get('/me');
      expect(backend.seen.at(-1).headers.authorization).toBe(`Bearer ${token}`);
    }
    expect(backend.reuses).toBe(0);
  });

  it.each([
    ['an axios response', (body) => ({ status: 200, headers: {}, data: body })],
    ['an unparsed response', (body) => ({ status: 200, headers: {}, data: JSON.stringify(body) })],
    ['a fetch Response', (body) => Response.json(body)],
    ['a promise', async (body) => body],
    ['JSON text', (body) => JSON.stringify(body)],
  ])('is given the parsed body of %s', async (_, carry) => {
    const { auth } = open({ readReply: unwrap });
    await auth.setSession(carry(wrap(backend.signIn())));
    expect(auth.peekAccessToken()).toBe('secret-access-1');
  });

  it.each([
    ['undefined', undefined, 'default', 60_000],
    ['a user alone', { user: ANN }, 'default', 60_000],
    ['a token', { accessToken: 'mapped' }, 'mapped', undefined],
    ['expiresIn', { expiresIn: 600 }, 'default', 600_000],
    ['expiresIn: 0', { expiresIn: 0 }, 'default', 0],
    ['expiresAt in seconds', { expiresAt: 1_800_000_600 }, 'default', 600_000],
    ['expiresAt as a date', { expiresAt: '2027-01-15T08:10:00Z' }, 'default', 600_000],
  ])('may give %s, and the rest is read as usual', async (_, mapped, token, leftMs) => {
    const store: any = createMemoryStore();
    const { auth } = open({ store, readReply: () => mapped });
    await auth.setSession({ access_token: 'default', refresh_token: 'r', expires_in: 60 });
    expect(store.get()).toMatchObject({ accessToken: token, refreshToken: 'r' });
    expect(auth.getState().expiresAt).toBe(Date.now() + (leftMs ?? 60_000));
  });

  it('is not asked about a bare token, an empty body, a refusal or an ordinary response', async () => {
    const readReply = vi.fn();
    const { api, auth } = open({ readReply, tokensFromResponse: () => ({ token: 'picked-up' }) });
    await auth.setSession('opaque');
    await api.get('/public');
    expect(auth.peekAccessToken()).toBe('picked-up');
    await failure(auth.setSession({ status: 401, headers: {}, data: { error: 'no' } }));
    await open({ readReply, httpOnly: 'both' }).auth.setSession(new Response(null));
    expect(readReply).not.toHaveBeenCalled();
  });

  it('must be a function', { tags: 'full-build' }, () => {
    expect(() => open({ readReply: 'data' })).toThrow(/readReply.*function/);
  });
});

describe.each([
  ['throws', ({ data }) => data.missing.user],
  ['is async', async () => ({ user: ANN })],
  ['is async and rejects', async ({ data }) => data.missing.user],
])('a readReply that %s', (_, broken) => {
  async function breaksAfterLogin() {
    const logged = muteConsole('error');
    const mapping = vi.fn(readReply);
    const tab = await loggedIn({ readReply: mapping });
    mapping.mockImplementationOnce(broken as any);
    return { ...tab, logged };
  }

  it('fails the login by name, logs why, and leaves the last session', async () => {
    const tab = await breaksAfterLogin();
    const before = tab.auth.getState();
    expect(await failure(logIn(tab, BOB))).toMatchObject({
      code: 'ERR_NO_TOKEN',
      message: expect.stringContaining('readReply'),
    });
    expect(tab.logged.mock.calls).toEqual([[expect.any(TypeError)]]);
    expect(tab.auth.getState()).toBe(before);
  });

  it('fails the refresh by name, and keeps the user and the rotated token', async () => {
    const { api, auth } = await breaksAfterLogin();
    expect(await failure(auth.refresh())).toMatchObject({
      code: 'ERR_REFRESH_FAILED',
      message: expect.stringContaining('readReply'),
    });
    expect(auth.getState()).toMatchObject({ status: 'authenticated', user: ANN });
    await auth.refresh();
    await api.get('/me');
    expect([backend.refreshes, backend.reuses]).toEqual([2, 0]);
  });
});

it('ends the session at a refusal inside a 200, though readReply throws on that body', async () => {
  const { auth } = open({ readReply: ({ data }) => ({ user: data.profile }) });
  await auth.setSession({ data: backend.signIn() });
  backend.on('/refresh', { body: { code: 401, data: null } });
  expect((await failure(auth.refresh())).code).toBe('ERR_SESSION_EXPIRED');
});

describe('the user', () => {
  it('stays through a reply without one, and follows a reply with one', async () => {
    const tab = await loggedIn();
    await tab.auth.refresh();
    expect(userOf(tab)).toEqual(ANN);
    refreshBrings(null);
    await tab.auth.refresh();
    expect(userOf(tab)).toEqual(ANN);
    refreshBrings({ name: 'Anne' });
    await tab.auth.refresh();
    expect(userOf(tab)).toEqual({ name: 'Anne' });
  });

  it('is the same object for as long as it says the same, and a copy of the reply', async () => {
    const tab = open();
    const profile = structuredClone(ANN);
    await logIn(tab, profile);
    const user = userOf(tab);
    profile.name = 'changed';
    refreshBrings(ANN);
    await tab.auth.refresh();
    expect(userOf(tab)).toBe(user);
    expect(user).toEqual(ANN);
  });

  it('never passes to the next login, even from a refresh in flight', async () => {
    const tab = await loggedIn();
    const held = backend.hold('/refresh');
    const refreshing = failure(tab.auth.refresh());
    await held.arrived;
    await tab.auth.setSession(backend.signIn('bob'));
    held.release({ body: { accessToken: 'late', profile: ANN } });
    await refreshing;
    await advance();
    expect(tab.auth.getState()).toMatchObject({ status: 'authenticated', user: undefined });
  });

  it('goes when a cookie turns out to be somebody else’s', async () => {
    backend = createBackend({ httpOnly: 'refresh', lifetime: 900 });
    const tab = await loggedIn({ httpOnly: 'refresh' });
    backend.signIn('bob');
    await failure(tab.auth.refresh());
    expect(tab.auth.getState()).toMatchObject({ claims: { sub: 'bob' }, user: undefined });
  });
});

describe.each([undefined, 'refresh', 'both'])('with httpOnly: %s', (httpOnly) => {
  beforeEach(() => void (backend = createBackend({ httpOnly })));

  describe.each(Object.entries(STORES))('and %s', (_, storeOf) => {
    it('the user survives a refresh and a reload, and goes at logout', async () => {
      const before = await loggedIn({ httpOnly, store: storeOf() });
      await before.auth.refresh();
      before.auth.dispose();
      const after = open({ httpOnly, store: storeOf() });
      expect((await after.auth.restore()).user).toEqual(ANN);
      expect(backend.refreshes).toBe(1);
      await after.auth.logout();
      expect([userOf(after), await storeOf().get()]).toEqual([undefined, null]);
    });

    it.each([undefined, () => undefined])('no user is stored unless asked', async (readReply) => {
      const tab = open({ httpOnly, readReply, store: storeOf() });
      await tab.auth.setSession({ ...backend.signIn(), user: ANN, data: { user: ANN } });
      backend.on('/refresh', (_, next) => ({ body: { ...next().body, user: ANN } }));
      await tab.auth.refresh();
      expect(tab.auth.getState()).toMatchObject({ status: 'authenticated', user: undefined });
      expect(JSON.stringify([await storeOf().get(), page.pending])).not.toContain('Ann');
    });
  });

  it.each([
    ['a logout', (auth) => auth.logout()],
    ['endSession()', (auth) => auth.endSession()],
    ['a refusal', (auth) => (backend.on('/refresh', { status: 401 }), failure(auth.refresh()))],
  ])('the user reaches every tab, and leaves them all at %s', async (_, end) => {
    const tabs = [0, 1].map(() => open({ httpOnly, store: createLocalStorageStore() }));
    await logIn(tabs[0]);
    await page.deliver();
    await advance(5000);
    expect(tabs.map(userOf)).toEqual([ANN, ANN]);

    refreshBrings({ name: 'Anne' });
    await tabs[1].auth.refresh();
    await page.deliver();
    expect(tabs.map(userOf)).toEqual([{ name: 'Anne' }, { name: 'Anne' }]);

    await end(tabs[0].auth);
    expect(JSON.stringify([page.pending, [...page.items]])).not.toContain('Ann');
    await page.deliver();
    expect(tabs.map(userOf)).toEqual([undefined, undefined]);
  });
});

describe.each(['refresh', 'both'])("with httpOnly: '%s' and no shared store", (httpOnly) => {
  beforeEach(() => void (backend = createBackend({ httpOnly })));

  it("the user reaches other tabs, and comes back in a restore's reply", async () => {
    const other = open({ httpOnly });
    await loggedIn({ httpOnly });
    await page.deliver();
    expect(userOf(other)).toEqual(ANN);
    expect(JSON.stringify([...page.items])).not.toContain('Ann');
    refreshBrings(ANN);
    expect((await open({ httpOnly }).auth.restore()).user).toEqual(ANN);
  });

  it('a tab keeps the user when a new tab restores without one', async () => {
    const store: any = createMemoryStore();
    const first = await loggedIn({ httpOnly, store });
    await advance(5000);
    const second = open({ httpOnly });
    await second.auth.restore();
    await page.deliver();
    expect([userOf(first), store.get().user]).toEqual([ANN, ANN]);

    await second.auth.refresh();
    await page.deliver();
    await first.auth.refresh();
    await page.deliver();
    expect([first, second].map(userOf)).toEqual([ANN, ANN]);

    await second.auth.setSession(backend.signIn('bob'));
    await page.deliver();
    expect([first, second].map(userOf)).toEqual([undefined, undefined]);
  });
});

describe('a user that cannot be stored', () => {
  const cycle: any = {};
  cycle.self = cycle;
  const ofBytes = (bytes) => ({ a: 'x'.repeat(bytes - '{"a":""}'.length) });

  const users = [
    ['a byte over 16 KB', ofBytes(16 * 1024 + 1)],
    ['over 16 KB in UTF-8 alone', { a: 'é'.repeat(9000) }],
    ['a cycle', cycle],
    ['a function', { greet() {} }],
    ['a Date', { since: new Date(0) }],
    ['a Set', { roles: new Set(['admin']) }],
    ['a BigInt', { id: 1n }],
    ['NaN', { id: NaN }],
    ['an inherited toJSON', Object.create({ toJSON: () => 'text' })],
  ];

  async function logInAndRefresh(user) {
    const warned = muteConsole('warn');
    const { api, auth, onError } = open({ readReply: () => ({ user }) });
    await auth.setSession(backend.signIn());
    backend.expire();
    await api.get('/me');
    return { auth, onError, warned };
  }

  it.each(users)('is refused by name, and the tokens are kept: %s', async (_, user) => {
    const { auth, onError } = await logInAndRefresh(user);
    expect(auth.getState()).toMatchObject({ status: 'authenticated', user: undefined });
    expect(onError.mock.calls[0]).toMatchObject([
      { code: 'ERR_STORE_FAILED', message: expect.stringMatching(/user.*16 KB/) },
    ]);
  });

  it.each(users)('gets one warning: %s', { tags: 'full-build' }, async (_, user) => {
    const { warned } = await logInAndRefresh(user);
    expect(warned.mock.calls).toEqual([[expect.stringMatching(/user.*16 KB/)]]);
  });

  it.each([ofBytes(16 * 1024), 'ann', 0, false, [], { a: null, b: undefined }])(
    'is not one that JSON keeps (%#)',
    async (user) => {
      const tab = open({ store: createLocalStorageStore() });
      await logIn(tab, user);
      expect(userOf(open({ store: createLocalStorageStore() }))).toEqual(user);
      expect(tab.onError).not.toHaveBeenCalled();
    },
  );
});

describe('a large user in the cookie store', () => {
  const header = () =>
    [...cookies].map(([name, value]) => `${name}=${encodeURIComponent(value)}`).join('; ');

  it('is split over several cookies, which all go at logout', async () => {
    const user = { bio: 'x'.repeat(5000) };
    await logIn(open({ store: STORES.cookies() }), user);
    expect(cookies.size).toBe(2);
    const after = open({ store: STORES.cookies() });
    expect(userOf(after)).toEqual(user);
    await after.auth.logout();
    expect(cookies.size).toBe(0);
  });

  it('stays out of the cookies if the site would refuse them, with a warning', async () => {
    const warned = muteConsole('warn');
    const user = { rights: Array.from({ length: 900 }, (_, id) => ({ id })) };
    const tab = open({ store: STORES.cookies() });
    await logIn(tab, user);
    await tab.auth.refresh();
    expect(userOf(tab)).toEqual(user);

    vi.useRealTimers();
    const site = await backend.listen();
    const visit = axios.get(`${site}/public`, { headers: { cookie: header() }, adapter: 'http' });
    expect((await visit).status).toBe(200);
    expect(warned.mock.calls).toEqual([[expect.stringMatching(/user.*left out/)]]);
    expect(open({ store: STORES.cookies() }).auth.peekAccessToken()).toBe('secret-access-2');
  });
});
