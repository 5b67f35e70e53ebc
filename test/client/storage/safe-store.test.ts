import { inspect } from 'node:util';
import { createMemoryStore, createStorageStore } from 'axios-auth-client';
import { beforeEach, describe, expect, it, vi } from 'vitest';
import { createBackend, gate } from '../../support/backend.js';
import { advance, failure, offline, signedIn, useFakeTime, watch } from '../../support/client.js';

beforeEach(useFakeTime);

const thrower = (error) => () => {
  throw error;
};

/** A backend, and a store in which an earlier client left a session. */
async function leftBehind(backend = createBackend()) {
  const store: any = createMemoryStore();
  const { auth } = await signedIn({ store }, backend);
  auth.dispose();
  return { backend, store, record: store.get() };
}

describe('a store that fails', () => {
  it('on every access leaves the session in memory, with one report', async () => {
    const blocked = thrower(new DOMException('secret-1 is denied', 'SecurityError'));
    const { api, auth, backend, onError } = offline({
      store: { get: blocked, set: blocked, clear: blocked },
    });
    expect([auth.getState().status, onError.mock.calls]).toEqual(['anonymous', []]);
    await auth.setSession(backend.signIn());
    backend.expire();
    await api.get('/me');
    await auth.logout();
    const message = 'The store could not be read (SecurityError). The session goes on in memory.';
    expect(onError.mock.calls).toMatchObject([[{ code: 'ERR_STORE_FAILED', message }]]);
    expect(inspect(onError.mock.calls[0][0])).not.toContain('secret');
  });

  it('just after a rotation keeps no spent token, and is reported again only after it has worked', async () => {
    const { backend, store } = await leftBehind();
    const set = vi.spyOn(store, 'set');
    const full = (record) => Promise.reject(new Error(`no room for ${record.refreshToken}`));
    const { auth, onError } = offline(
      { store: Object.assign(store, { sharedKey: 'key' }) },
      backend,
    );
    set.mockImplementationOnce(full).mockImplementationOnce(full);
    await auth.refresh();
    await auth.refresh();
    expect(store.get()).toBeNull();
    expect(onError.mock.calls).toMatchObject([
      [
        {
          message: expect.stringContaining('could not be written'),
          cause: { message: 'no room for [token]' },
        },
      ],
    ]);
    await auth.refresh();
    set.mockImplementationOnce(full);
    await auth.refresh();
    expect([onError.mock.calls.length, backend.reuses]).toEqual([2, 0]);
  });

  it("at a login does not leave the last user's session, even with the same refresh token", async () => {
    const store: any = createMemoryStore();
    const { auth } = offline({ store });
    await auth.setSession({ accessToken: 'ann', refreshToken: 'constant' });
    store.set = thrower(new Error('Full.'));
    await auth.setSession({ accessToken: 'bob', refreshToken: 'constant' });
    expect(offline({ store }).auth.getState().status).toBe('anonymous');
  });

  it('to forget never brings back a replaced token or an ended session', async () => {
    const { backend, record } = await leftBehind();
    const { api, auth } = offline({ store: { get: () => record, set() {}, clear() {} } }, backend);
    await auth.refresh();
    await auth.refresh();
    await auth.setSession(backend.signIn('second'));
    vi.setSystemTime(Date.now() - 1000);
    await auth.refresh();
    expect([(await api.get('/me')).data.user, backend.reuses]).toEqual(['second', 0]);
  });

  it('to answer holds up a request no longer than the timeout', async () => {
    const never = () => gate().opened;
    const { api, auth, backend, onError } = offline({
      store: { get: never, set: never, clear: never },
    });
    const request = watch(api.get('/public'));
    await advance(15_000);
    expect([request.value.status, auth.getState().status]).toEqual([200, 'anonymous']);
    const login = watch(auth.setSession(backend.signIn()));
    backend.expire();
    const me = watch(api.get('/me'));
    await advance(2000);
    expect(me.value.status).toBe(200);
    await advance(13_000);
    expect([login.settled, onError.mock.calls]).toMatchObject([
      true,
      [[{ message: expect.stringContaining('did not answer') }]],
    ]);
  });

  it('to answer leaves a short timeout enough for the refresh', async () => {
    const { backend, store } = await leftBehind();
    const { auth } = offline({ store, refreshTimeoutMs: 400 }, backend);
    store.get = () => gate().opened;
    const refresh = watch(auth.refresh());
    await advance(200);
    expect(refresh).toEqual({ settled: true, value: undefined });
  });

  it('to keep anything, like a stub in a test, ends no session', async () => {
    const store = createStorageStore({ getItem: () => null, setItem() {}, removeItem() {} });
    const { api, backend } = await signedIn({ store });
    backend.expire();
    expect((await api.get('/me')).status).toBe(200);
  });

  it('by rejecting a read is anonymous', async () => {
    const { auth, onError } = offline({
      store: { get: () => Promise.reject(new Error()), set() {}, clear() {} },
    });
    expect([(await auth.restore()).status, onError.mock.calls.length]).toEqual(['anonymous', 1]);
  });
});

describe('a stored record', () => {
  const storeOf = (text) =>
    createStorageStore({ getItem: () => text, setItem() {}, removeItem() {} });

  it.each([
    (json) => json.slice(0, -40),
    () => 'secret',
    () => '"secret"',
    () => '["secret"]',
    () => '{"accessToken":"secret"}',
    ...[
      { version: 0 },
      { sessionId: 1 },
      { revision: null },
      { startedAt: 'now' },
      { generation: undefined },
      { updatedAt: null },
      { expiresAt: 'soon' },
      { lifetimeMs: {} },
      { clockOffsetMs: null },
      { refreshToken: 5 },
      { accessToken: 5 },
      { accessToken: undefined },
      { accessToken: 'secret\n' },
      { ended: true },
    ].map((change) => (json) => JSON.stringify({ ...JSON.parse(json), ...change })),
  ])('that is damaged (%#) is anonymous, and none of it is in the error', async (damage) => {
    const { record } = await leftBehind();
    const { api, auth, onError } = offline({ store: storeOf(damage(JSON.stringify(record))) });
    await api.get('/public');
    expect(auth.getState().status).toBe('anonymous');
    expect(onError.mock.calls).toMatchObject([
      [
        {
          code: 'ERR_STORE_FAILED',
          message: expect.stringMatching(/holds no session|SyntaxError/),
        },
      ],
    ]);
    expect(inspect(onError.mock.calls[0][0])).not.toContain('secret');
  });

  it.each([null, undefined])('that is %s is no failure', async (value) => {
    const { onError } = offline({ store: { get: () => value, set() {}, clear() {} } });
    await advance();
    expect(onError).not.toHaveBeenCalled();
  });

  it.each([
    ['setSession', { version: 1, accessToken: 'new' }],
    ['logout', null],
  ])('of a newer version is not used, and is replaced by %s alone', async (method, expected) => {
    const { backend, store, record } = await leftBehind();
    const live = offline({ store }, backend);
    const newer = { ...record, version: 2 };
    store.set(newer);
    const { auth, onError } = offline({ store }, backend);
    await live.auth.refresh();
    backend.revokeAll();
    await failure(live.auth.refresh());
    expect([auth.getState().status, store.get()]).toEqual(['anonymous', newer]);
    expect(onError.mock.calls[0][0].message).toContain('newer version');
    await auth[method]('new');
    expect([store.get()]).toMatchObject([expected]);
  });

  it('that a server has replaced is taken up by restore()', async () => {
    const { backend, store } = await leftBehind();
    const { api, auth } = offline({ store }, backend);
    await offline({ store }, backend).auth.setSession(backend.signIn('second'));
    await auth.restore();
    expect((await api.get('/me')).data.user).toBe('second');
  });

  it('that another client has refreshed is used in place of the spent token', async () => {
    const { backend, store } = await leftBehind();
    const [one, other] = [offline({ store }, backend), offline({ store }, backend)];
    backend.expire();
    await one.api.get('/me');
    await other.api.get('/me');
    expect(backend.refreshes).toBe(1);
  });

  it('that another client has refreshed, and that has expired since, is refreshed in turn', async () => {
    const { backend, store } = await leftBehind(createBackend({ lifetime: 60 }));
    const [one, other] = [offline({ store }, backend), offline({ store }, backend)];
    await one.auth.refresh();
    await advance(61_000);
    await other.api.get('/me');
    expect(backend.seen.map(({ path }) => path)).toEqual(['/refresh', '/refresh', '/me']);
  });

  it('is looked at again before a refusal ends the session', async () => {
    for (const options of [{}, { refresh: undefined }]) {
      const { backend, store } = await leftBehind();
      const [one, other] = [offline({ store }, backend), offline({ store, ...options }, backend)];
      backend.expire();
      backend.once(
        'refresh' in options ? '/me' : '/refresh',
        async () => (await one.auth.refresh(), { status: 401 }),
      );
      expect((await other.api.get('/me')).status).toBe(200);
    }
  });

  it.each([
    ['shared', 'key', 'anonymous', 0],
    ['private', undefined, 'authenticated', 1],
  ])(
    'that vanishes from a %s store is a logout only if tabs share it',
    async (_, sharedKey, status, refreshes) => {
      const store = { ...createMemoryStore(), sharedKey };
      const { auth, backend, onSessionEnd } = await signedIn({ store });
      store.clear();
      await Promise.allSettled([auth.refresh()]);
      expect([auth.getState().status, backend.refreshes]).toEqual([status, refreshes]);
      expect(onSessionEnd.mock.calls).toEqual(refreshes ? [] : [[{ reason: 'logout' }]]);
    },
  );
});

describe('an async store', () => {
  async function slow(options = {}) {
    const { backend, store, record } = await leftBehind();
    const read = gate();
    vi.spyOn(store, 'get').mockReturnValueOnce(read.opened);
    return {
      ...offline({ store, ...options }, backend),
      store,
      finishRead: () => read.open(record),
    };
  }

  it('is loading until it has been read, and everything waits for that', async () => {
    const { api, auth, finishRead } = await slow();
    const calls = [api.get('/me'), auth.getAccessToken(), auth.restore(), auth.refresh()].map(
      watch,
    );
    await advance(1000);
    expect([auth.getState().status, calls.some(({ settled }) => settled)]).toEqual([
      'loading',
      false,
    ]);
    finishRead();
    await advance();
    expect(calls.map(({ value }) => value?.status ?? value)).toEqual([
      200,
      'secret-access-1',
      'authenticated',
      undefined,
    ]);
    expect(calls[3]).toEqual({ settled: true, value: undefined });
  });

  it('ties a request that waited to the session that was read', async () => {
    const { api, auth, backend, finishRead } = await slow();
    const request = api.get('/me');
    finishRead();
    const { config } = await request;
    await auth.setSession(backend.signIn('second'));
    expect((await failure(api.request(config))).code).toBe('ERR_SESSION_CHANGED');
  });

  it('does not undo a login that overtakes the read, nor hold up its requests', async () => {
    const { api, auth, backend, finishRead } = await slow();
    await auth.setSession(backend.signIn('second'));
    expect((await api.get('/me')).data.user).toBe('second');
    finishRead();
    await advance();
    expect((await api.get('/me')).data.user).toBe('second');
  });

  it('has its session revoked by a logout that overtakes the read', async () => {
    const { auth, backend, store, finishRead, onSessionEnd } = await slow({ revoke: '/revoke' });
    const logout = auth.logout();
    expect(auth.getState().status).toBe('anonymous');
    finishRead();
    await logout;
    expect([auth.getState().status, store.get(), backend.revoked]).toEqual([
      'anonymous',
      null,
      ['secret-refresh-1'],
    ]);
    expect(onSessionEnd).toHaveBeenCalledExactlyOnceWith({ reason: 'logout' });
  });

  it('does not tell of that logout once the next user has logged in', async () => {
    const { auth, backend, onSessionEnd, store } = await slow({ revoke: '/revoke' });
    store.get.mockResolvedValueOnce(store.get());
    await Promise.all([auth.logout(), auth.setSession(backend.signIn('second'))]);
    expect([backend.revoked, onSessionEnd.mock.calls]).toEqual([['secret-refresh-1'], []]);
  });

  it('is written one record at a time, so that the last write wins', async () => {
    const kept = createMemoryStore();
    let delayMs = 300;
    const later = (write) =>
      new Promise((done) => setTimeout(() => done(write()), (delayMs -= 100)));
    const store = {
      get: kept.get,
      set: (record) => later(() => kept.set(record)),
      clear: () => later(kept.clear),
    };
    const { auth } = offline({ store });
    const calls = [auth.setSession('first'), auth.logout(), auth.setSession('last')].map(watch);
    await advance(299);
    expect(calls.map(({ settled }) => settled)).toEqual([false, false, false]);
    await advance(1);
    expect([kept.get(), calls.every(({ settled }) => settled)]).toMatchObject([
      { accessToken: 'last' },
      true,
    ]);
  });

  it.each(['before', 'during'])(
    'is not taken for emptied by a read that began %s a write',
    async (when) => {
      const [read, write] = [gate(), gate()];
      const get = vi
        .fn()
        .mockReturnValueOnce(null)
        .mockReturnValueOnce(when === 'before' ? read.opened : null);
      const kept = createMemoryStore();
      get.mockImplementation(kept.get);
      const store = {
        ...kept,
        get,
        sharedKey: 'key',
        set: (record) => (kept.set(record), when === 'during' && write.opened),
      };
      const { auth, backend } = offline({ store });
      if (when === 'during')
        get.mockReset().mockReturnValueOnce(read.opened).mockImplementation(kept.get);
      watch(auth.setSession(backend.signIn()));
      await advance();
      watch(auth.refresh());
      await advance();
      if (when === 'before') await auth.setSession(backend.signIn());
      write.open();
      await advance();
      read.open(null);
      await advance();
      expect(auth.getState().status).toBe('authenticated');
    },
  );
});
