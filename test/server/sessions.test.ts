import { createServerPeers } from 'axios-auth-client/server';
import { describe, expect, it, vi } from 'vitest';
import { within } from '../../src/platform/tasks.js';
import { gate } from '../support/backend.js';
import { failure, times } from '../support/client.js';
import { createFakeLock } from './peers-fake-lock.js';
import { createFakeSessions, down, forgetLogouts, hang, storedSite } from './sessions-support.js';
import {
  createSite,
  moveTo,
  respondOk,
  SECRET,
  setCookies,
  signedInSite,
  skipTime,
  STRANGERS,
  whoAmI,
} from './site.js';

const EXPIRY = 901_000;
const DAY = 86_400_000;
const readOnly = ({ server, cookies }) => server.clientFor({ get: (name) => cookies.get(name) });

describe('the cookie', () => {
  it('holds only an id, which no refresh changes', async () => {
    const { cookies, visit, post, backend } = await storedSite();
    expect([...cookies]).toEqual([['auth.session', expect.stringMatching(/^[\w-]{43}$/)]]);
    skipTime(EXPIRY);
    expect(setCookies(await visit())).toEqual([]);
    expect(setCookies(await post('refreshRoute'))).toEqual([]);
    expect(backend.refreshes).toBe(2);
  });

  it('is new at each login, which ends the session that the request came with', async () => {
    const site = await storedSite();
    const first = moveTo(site, { sessions: site.sessions });
    await site.logIn(site.backend.signIn('second'));
    forgetLogouts();
    expect([await site.user(), await first.user()]).toEqual(['second', '401']);
    expect(site.sessions.records()).toHaveLength(1);
  });

  it("is a visitor's if it is cut or forged, and writes nothing", async () => {
    const { cookies, user, sessions, post, onError } = await storedSite();
    const id = cookies.get('auth.session');
    for (const value of [id.slice(1), 'A'.repeat(43), 'a.b.c.d.e', '9~x~', '%']) {
      cookies.set('auth.session', value);
      expect(await user()).toBe('401');
      expect((await post('refreshRoute')).status).toBe(401);
      expect((await post('logoutRoute')).status).toBe(204);
    }
    expect(sessions.log.filter((call) => !call.startsWith('get'))).toEqual([]);
    expect(onError).not.toHaveBeenCalled();
  });

  it('outlasts maxAgeSeconds, which counts from the last refresh', async () => {
    const { logIn, user } = createSite({
      sessions: createFakeSessions(),
      cookie: { maxAgeSeconds: 1000 },
    });
    expect(setCookies(await logIn())[0].maxAge).toBe(400 * 86_400);
    for (const expected of ['first', 'first']) {
      skipTime(950_000);
      expect(await user()).toBe(expected);
    }
    skipTime(1_001_000);
    expect(await user()).toBe('401');
  });

  it.each([
    ['no set', undefined],
    ['a set that throws', () => expect.unreachable('Cookies cannot be set in a render.')],
  ])('refuses a login on a jar with %s, and keeps the session', async (_, set) => {
    const site = await storedSite();
    const auth = await site.server.clientFor({ get: (name) => site.cookies.get(name), set });
    const error = await failure(auth.setSession(site.backend.signIn('second')));
    expect([error.code, await site.user()]).toEqual(['ERR_STORE_FAILED', 'first']);
  });
});

describe('the store', () => {
  it('is read once for a good token, and not at all for a visitor', async () => {
    const { user, sessions, cookies } = await storedSite();
    await user();
    cookies.clear();
    await user();
    expect(sessions.log).toEqual(['get session']);
  });

  it('sees no token, user or id, and keeps a record for 30 days', async () => {
    const readReply = () => ({ user: { name: 'secret-name' }, idToken: 'secret-id-token' });
    const { sessions, cookies, state } = await storedSite({ readReply });
    const [[key, { value, until }]] = sessions.entries;
    const shown = [
      key,
      value,
      ...value.split('.').map((part) => Buffer.from(part, 'base64url')),
    ].join();
    for (const secret of ['secret', cookies.get('auth.session'), (await state()).sessionId]) {
      expect(shown).not.toContain(secret);
    }
    expect(Math.round((until - Date.now()) / DAY)).toBe(30);
  });

  it("cannot pass one user's record off as another's", async () => {
    const site = await storedSite();
    await createSite({ sessions: site.sessions }, site.backend).logIn(
      site.backend.signIn('second'),
    );
    const [own, other] = site.sessions.records();
    site.sessions.entries.set(own, site.sessions.entries.get(other));
    expect(await site.user()).toBe('ERR_STORE_FAILED');
  });

  it('opens with any secret, and counts a retired one as no session', async () => {
    const site = await storedSite();
    const [next, { sessions }] = ['n'.repeat(32), site];
    expect(await moveTo(site, { sessions, secret: [next, SECRET] }).user()).toBe('first');
    expect(await moveTo(site, { sessions, secret: next }).user()).toBe('401');
  });

  it.each([{}, { get() {}, set() {} }, 'redis://localhost', null])(
    'is refused by name: %j',
    (sessions) => {
      expect(() => createSite({ sessions })).toThrow(/option "sessions" must be/);
    },
  );
});

describe('a refresh', () => {
  it('is made once for ten requests, and is not lost with their responses', async () => {
    const { server, request, backend, user } = await storedSite();
    skipTime(EXPIRY);
    await Promise.all(times(10, () => server.handle(request(), whoAmI)));
    skipTime(60_000);
    expect({ user: await user(), refreshes: backend.refreshes }).toEqual({
      user: 'first',
      refreshes: 1,
    });
  });

  it('can be made where no cookie can be set, and after the response', async () => {
    const site = await storedSite();
    let late;
    await site.visit((auth) => ((late = auth), respondOk()));
    for (const open of [() => late, () => readOnly(site)]) {
      const auth = await open();
      site.backend.expire();
      expect((await auth.axios.get('/me')).data.user).toBe('first');
    }
    skipTime(EXPIRY);
    expect([await site.user(), site.backend.reuses]).toEqual(['first', 0]);
  });

  it('holds its request until the store has it', async () => {
    const { sessions, user, backend } = await storedSite();
    const [writing, write] = [gate(), gate()];
    sessions.on('set', (next) => (writing.open(), write.opened.then(next)));
    skipTime(EXPIRY);
    const request = user();
    await writing.opened;
    await new Promise(setImmediate);
    expect(backend.calls('/me')).toEqual([]);
    write.open();
    expect(await request).toBe('first');
  });

  it.each([
    ['throws', down],
    ['gives false', () => false],
    ['hangs', hang],
  ])('is written again after a set that %s, and nothing is deleted', async (_, fault) => {
    const { sessions, user, backend, onError } = await storedSite({ refreshTimeoutMs: 300 });
    const before = [...sessions.entries.values()][0].value;
    const undo = sessions.on('set', () => (undo(), fault()));
    skipTime(EXPIRY);
    expect(await user()).toBe('first');
    await expect
      .poll(() => [...sessions.entries.values()][0].value, { timeout: 9000 })
      .not.toBe(before);
    skipTime(EXPIRY);
    expect([await user(), backend.reuses]).toEqual(['first', 0]);
    expect(sessions.log).not.toContain('delete session');
    expect(onError.mock.calls[0][0].code).toBe('ERR_STORE_FAILED');
  });

  it('that is refused ends the session', async () => {
    const { backend, user, sessions, post } = await storedSite();
    backend.revokeAll();
    expect(await user()).toBe('ERR_SESSION_EXPIRED');
    expect((await post('refreshRoute')).status).toBe(401);
    expect(sessions.records()).toEqual([]);
  });

  it('and setUser do not undo each other', async () => {
    const site = await storedSite();
    const [editor, refresher] = [await readOnly(site), await readOnly(site)];
    const call = site.backend.hold('/refresh');
    const refreshing = refresher.refresh();
    await call.arrived;
    const editing = editor.setUser({ name: 'Ann' });
    call.release();
    await Promise.all([refreshing, editing]);
    await refresher.refresh();
    skipTime(EXPIRY);
    expect([await site.user(), (await site.state()).user]).toEqual(['first', { name: 'Ann' }]);
    expect(site.backend.reuses).toBe(0);
  });

  it.each([
    ['in the process', () => ({})],
    ['on a lock', () => ({ peers: createServerPeers({ lock: createFakeLock().lock }) })],
  ])('is not undone by the slow write of a picked-up token, %s', async (_, peers) => {
    const tokensFromResponse = ({ headers }) => headers.get('x-token');
    const site = await storedSite({ tokensFromResponse, ...peers() });
    site.backend.once('/public', { headers: { 'x-token': 'slid' } });
    const [picker, refresher] = [await readOnly(site), await readOnly(site)];
    const [arrived, release] = [gate(), gate()];
    const undo = site.sessions.on(
      'set',
      (next) => (undo(), arrived.open(), release.opened.then(next)),
    );
    const picking = picker.axios.get('/public');
    await arrived.opened;
    const refreshing = refresher.refresh();
    // It must wait for that write, so there is no event to wait for.
    await within(100, refreshing);
    release.open();
    await Promise.all([picking, refreshing]);
    expect(site.backend.refreshes).toBe(1);
    expect((await readOnly(site)).peekAccessToken()).toBe(refresher.peekAccessToken());
    expect(refresher.peekAccessToken()).not.toBe('slid');
  });

  it('does not wait for itself when a token is picked up from its own call', async () => {
    const site = await storedSite({
      tokensFromResponse: ({ headers }) => headers.get('x-token'),
      refresh: ({ refreshToken }) =>
        auth.axios.post('/refresh', { refreshToken }, { skipAuthRefresh: true }),
    });
    site.backend.once('/refresh', (_, next) => ({ ...next(), headers: { 'x-token': 'slid' } }));
    const auth = await readOnly(site);
    await auth.refresh();
    expect([await site.user(), site.backend.refreshes]).toEqual(['first', 1]);
  });
});

describe('a logout', () => {
  it("revokes the token of another replica's refresh, which its client had not seen", async () => {
    const site = await storedSite({ peers: STRANGERS });
    const early = await readOnly(site);
    await (await readOnly(site)).refresh();
    await early.logout();
    const spent = site.backend.calls('/refresh')[0].json.refreshToken;
    expect(site.backend.revoked).toEqual([spent.replace(/1$/, '2')]);
  });

  it('ends every copy of the cookie at once, also where it cannot delete it', async () => {
    const site = await storedSite();
    await (await readOnly(site)).logout();
    forgetLogouts();
    expect((await site.state()).status).toBe('anonymous');
    expect(site.backend.revoked).toHaveLength(1);
  });

  it.each(['call', 'write'])("sticks during another replica's %s", async (step) => {
    const site = await storedSite({ peers: STRANGERS, revoke: undefined });
    const [arrived, release] = [gate(), gate()];
    const hold = (next) => (arrived.open(), release.opened.then(next));
    if (step === 'call') site.backend.once('/refresh', (_, next) => hold(next));
    else site.sessions.on('set', (next, key) => (key.includes(':session:') ? hold(next) : next()));
    skipTime(EXPIRY);
    const slow = site.server.handle(site.request(), respondOk);
    await arrived.opened;
    await (await readOnly(site)).logout();
    forgetLogouts();
    release.open();
    await slow;
    expect(site.sessions.records()).toEqual([]);
  });
});

describe.each([
  ['throws', down],
  ['hangs', hang],
  ['gives an object', () => ({})],
  ['gives other text', () => 'rubbish'],
])('a store that %s', (_, fault) => {
  it('signs nobody out', async () => {
    const site = await storedSite({ refreshTimeoutMs: 200 });
    const undo = site.sessions.on('get', fault);
    expect(await site.state()).toMatchObject({
      status: 'loading',
      error: { code: 'ERR_STORE_FAILED' },
    });
    expect(await site.user()).toBe('ERR_STORE_FAILED');
    expect((await site.post('refreshRoute')).status).toBe(503);
    undo();
    expect(await site.user()).toBe('first');
  });

  it('does not keep a user from logging out', async () => {
    const site = await storedSite({ refreshTimeoutMs: 200 });
    site.sessions.on('get', fault);
    await site.post('logoutRoute');
    await expect.poll(site.sessions.records).toEqual([]);
    expect(site.cookies.size).toBe(0);
  });
});

it('answers 503 to a logout that the store has not taken, and tries again', async () => {
  const { sessions, post, cookies } = await storedSite({ refreshTimeoutMs: 200 });
  const undo = sessions.on('delete', down);
  expect([(await post('logoutRoute')).status, cookies.size]).toEqual([503, 0]);
  undo();
  await expect.poll(sessions.records, { timeout: 9000 }).toEqual([]);
});

describe('a sealed cookie', () => {
  async function moving() {
    const sealed = await signedInSite({ revoke: undefined });
    const sessions = createFakeSessions();
    const options = { sessions, revoke: undefined };
    return { sessions, sealed, site: moveTo(sealed, options), copy: moveTo(sealed, options) };
  }

  it('is swapped for an id at its first request', async () => {
    const { site, sessions } = await moving();
    expect(await site.user()).toBe('first');
    expect(site.cookies.get('auth.session')).toHaveLength(43);
    expect([await site.user(), sessions.records().length]).toEqual(['first', 1]);
  });

  it('is moved in even if no response ever arrives', async () => {
    const { site } = await moving();
    for (let round = 0; round < 3; round++) {
      skipTime(EXPIRY);
      const responses = await Promise.all(
        times(5, () => site.server.handle(site.request(), whoAmI)),
      );
      expect(await responses[4].text()).toBe('first');
    }
    expect([site.backend.refreshes, site.backend.reuses]).toEqual([3, 0]);
  });

  it.each(['before', 'after'])('cannot return after a logout %s the swap', async (when) => {
    const { site, copy } = await moving();
    if (when === 'after') await site.user();
    await site.post('logoutRoute');
    forgetLogouts();
    skipTime(100 * DAY);
    expect((await copy.state()).status).toBe('anonymous');
  });

  it('stays while the store cannot take it', async () => {
    const { sealed, sessions } = await moving();
    const site = moveTo(sealed, { sessions, refreshTimeoutMs: 200 });
    const undo = sessions.on('set', down);
    expect(await site.user()).toBe('first');
    expect(site.cookies).toEqual(sealed.cookies);
    undo();
  });

  it('counts again once a replica without sessions has refreshed it', async () => {
    const { sealed, copy, sessions } = await moving();
    await copy.user();
    await sealed.post('refreshRoute');
    skipTime(EXPIRY);
    expect([await moveTo(sealed, { sessions }).user(), sealed.backend.reuses]).toEqual([
      'first',
      0,
    ]);
  });
});

it('tells onSessionEnd of no logout in an outage of the refresh', async () => {
  const onSessionEnd = vi.fn();
  const { backend, post, sessions } = await storedSite({ onSessionEnd });
  backend.on('/refresh', { status: 404 });
  expect((await post('refreshRoute')).status).toBe(503);
  expect([sessions.records().length, onSessionEnd.mock.calls.length]).toEqual([1, 0]);
});

it('answers 503, and not 401, when the write has outlasted the new token', async () => {
  const { post, sessions, user } = await storedSite();
  const undo = sessions.on('set', (next) => (undo(), skipTime(EXPIRY), next()));
  expect((await post('refreshRoute')).status).toBe(503);
  expect(await user()).toBe('first');
});
