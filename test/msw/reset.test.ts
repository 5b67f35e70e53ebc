// @vitest-environment jsdom
import axios from 'axios';
import {
  attachAudience,
  createLocalStorageStore,
  createMirroredStore,
  createRememberMeStore,
  createSessionStorageStore,
  createStorageStore,
} from 'axios-auth-client';
import { createMockAuthServer } from 'axios-auth-client/msw';
import { afterEach, beforeEach, describe, expect, it, test, vi } from 'vitest';
import { emptyThePage, mapStorage } from '../stores/places.js';
import { createBackend } from '../support/backend.js';
import { advance, API, failure, offline, useFakeTime } from '../support/client.js';
import { loadReleased } from '../support/released.js';

const mock = createMockAuthServer({ refreshUrl: `${API}/refresh` });
const released = await loadReleased('f72f618');

beforeEach(() => {
  emptyThePage();
  useFakeTime();
});

const mirrored = (store) =>
  createMirroredStore(store, {
    read: () => JSON.parse(localStorage.getItem('tokens') ?? 'null'),
    write: (tokens) =>
      tokens
        ? localStorage.setItem('tokens', JSON.stringify(tokens))
        : localStorage.removeItem('tokens'),
  });

const SETUPS = {
  memory: () => ({}),
  localStorage: () => ({ store: createLocalStorageStore() }),
  sessionStorage: () => ({ store: createSessionStorageStore() }),
  remembered: () => ({ store: createRememberMeStore({ remember: () => true }) }),
  'not remembered': () => ({ store: createRememberMeStore({ remember: () => false }) }),
  'a mirror': () => ({ store: mirrored(createLocalStorageStore()) }),
  "httpOnly 'refresh'": () => ({ httpOnly: 'refresh' }),
  "httpOnly 'both'": () => ({ httpOnly: 'both' }),
};

/** What a test may leave behind. */
const LEFTOVERS = {
  'a session with a user and a timer': ({ auth }) => auth.setUser({ name: 'Ann' }),
  'an expiry': ({ auth, backend }) => (backend.revokeAll(), failure(auth.refresh())),
  'a logout': ({ auth }) => auth.logout(),
  'a pause': ({ auth, backend }) => {
    backend.once('/refresh', { status: 429, headers: { 'retry-after': '200' } });
    return failure(auth.refresh());
  },
  'a refresh in flight': ({ auth, backend }) => {
    auth.refresh().catch(() => {});
    return backend.hold('/refresh').arrived;
  },
  'a lost reply': ({ auth, backend }) => {
    backend.once('/refresh', { status: 502, headers: { 'retry-after': '2' } });
    return failure(auth.refresh());
  },
  'a revocation in flight': ({ auth, backend }) => {
    const { arrived } = backend.hold('/revoke');
    void auth.logout();
    return arrived;
  },
  'a revocation that waits for a refresh': async ({ auth, backend }) => {
    auth.refresh().catch(() => {});
    await backend.hold('/refresh').arrived;
    void auth.logout();
  },
  'a revocation that is to be repeated': ({ auth, backend }) => {
    backend.once('/revoke', { status: 503 });
    return auth.logout();
  },
};

describe.each(Object.keys(SETUPS))('reset(auth) with %s', (setup) => {
  it.each(Object.keys(LEFTOVERS))("makes a new visitor's client after %s", async (leftover) => {
    const options: any = { revoke: '/revoke', autoRefresh: true, ...SETUPS[setup]() };
    const client = offline(options, createBackend({ lifetime: 60, httpOnly: options.httpOnly }));
    const { auth, api, backend, onError, onSessionEnd } = client;
    const visitors = auth.getState();
    const { getState, setSession } = auth;
    await setSession(backend.signIn('ann'));
    await LEFTOVERS[leftover](client);
    await advance();
    const listener = vi.fn();
    auth.subscribe(listener);
    for (const spy of [listener, onError, onSessionEnd]) spy.mockClear();
    backend.seen.length = 0;

    await mock.reset(auth);
    await advance();
    expect([getState(), auth.peekAccessToken(), vi.getTimerCount()]).toEqual([
      visitors,
      undefined,
      0,
    ]);
    await advance(600_000);
    expect([listener.mock.calls, localStorage.length, sessionStorage.length]).toEqual([
      [[visitors]],
      0,
      0,
    ]);
    expect([backend.seen, onError.mock.calls, onSessionEnd.mock.calls]).toEqual([[], [], []]);

    const tokens = backend.signIn('bob');
    if (options.httpOnly) await auth.restore();
    else await setSession(tokens);
    backend.expire();
    expect((await api.get('/me')).data.user).toBe('bob');
    await auth.logout();
    expect([backend.revoked.at(-1), onSessionEnd.mock.calls.length]).toEqual([
      expect.any(String),
      1,
    ]);
  });
});

describe('reset(auth)', () => {
  function slowStore() {
    const storage = mapStorage();
    const later =
      (work) =>
      (...values) =>
        new Promise((done) => setTimeout(done, 10)).then(() => work(...values));
    const { getItem, setItem, removeItem } = storage;
    const store = createStorageStore({
      getItem: later(getItem),
      setItem: later(setItem),
      removeItem: later(removeItem),
    });
    return { storage, store };
  }

  it.each([
    ['a write', ({ auth, backend }) => void auth.setSession(backend.signIn())],
    ['a read', ({ auth }) => void auth.restore()],
    ['the first read', (_, store) => offline({ store })],
  ])('waits for an async store, and outlasts %s', async (_, begin) => {
    const { storage, store } = slowStore();
    const first = offline({ store });
    void first.auth.setSession(first.backend.signIn());
    await advance(100);
    const { auth } = begin(first, store) ?? first;
    const size = mock.reset(auth).then(() => storage.items.size);
    await advance(5000);
    expect([await size, auth.getState()]).toEqual([
      0,
      { status: 'anonymous', isRefreshing: false },
    ]);
  });

  it('takes several clients, and forgets their audiences', async () => {
    const [one, other] = [offline(), offline()];
    const files = attachAudience(one.auth, axios.create(), { resource: 'files' });
    for (const { auth, backend } of [one, other]) await auth.setSession(backend.signIn());
    await files.getAccessToken();
    await mock.reset(one.auth, other.auth);
    expect([await files.getAccessToken(), await other.auth.getAccessToken()]).toEqual([
      undefined,
      undefined,
    ]);
  });

  it('lets the next test give a mirror the same tokens', async () => {
    const { auth } = offline({ store: mirrored(createLocalStorageStore()) });
    for (let count = 0; count < 2; count++) {
      localStorage.setItem('tokens', '{"accessToken":"fixed"}');
      expect((await auth.restore()).status).toBe('authenticated');
      await auth.logout();
      await mock.reset(auth);
    }
  });

  it('lets a login begin that does not wait for it', async () => {
    const { auth, backend } = offline({ store: createLocalStorageStore() });
    await auth.setSession(backend.signIn('ann'));
    void mock.reset(auth);
    await auth.setSession(backend.signIn('bob'));
    await advance(5000);
    expect([auth.getState().status, localStorage.length]).toEqual(['authenticated', 1]);
  });

  it.each([
    undefined,
    null,
    7,
    'auth',
    {},
    () => {},
    { setSession() {}, getState() {}, dispose() {} },
  ])('ignores %j, which is no client', (value) => expect(mock.reset(value)).toBeUndefined());

  it("refuses another version's client by name", () => {
    const auth = released.createAuthClient(axios.create(), {});
    expect(() => mock.reset(auth)).toThrow(/auth must be from the same version/);
  });
});

describe('reset as a hook by itself', () => {
  afterEach(mock.reset);

  test.extend({ fixture: 1 })('has no parameter that a test runner would read', ({ fixture }) => {
    expect([mock.reset.length, fixture]).toEqual([0, 1]);
  });
});
