import { createMemoryStore } from 'axios-auth-client';
import { describe, expect, it, vi } from 'vitest';
import { gate } from '../../support/backend.js';
import {
  advance,
  failure,
  offline,
  overHttp,
  signedIn,
  useFakeTime,
  watch,
} from '../../support/client.js';
import { jwt } from '../../support/jwt.js';

const revoke = '/revoke';

describe('logout', () => {
  it('signs out at once, and resolves when the revocation has settled', async () => {
    const store = createMemoryStore();
    const { auth, backend, tokens, onSessionEnd, onError } = await overHttp({ revoke, store });
    const revocation = backend.hold('/revoke');
    const logout = auth.logout();
    const [first, second] = [watch(logout), watch(auth.logout())];
    expect([auth.getState().status, store.get()]).toEqual(['anonymous', null]);
    await revocation.arrived;
    expect([first.settled, second.settled]).toEqual([false, false]);
    revocation.release();
    await logout;
    expect(backend.seen).toMatchObject([
      {
        method: 'POST',
        json: { refreshToken: tokens.refreshToken },
        headers: { authorization: `Bearer ${tokens.accessToken}` },
      },
    ]);
    expect([onSessionEnd.mock.calls, onError.mock.calls]).toEqual([[[{ reason: 'logout' }]], []]);
  });

  it.each(['sync', 'async'])(
    'revokes a newer token that only the %s store knows of',
    async (kind) => {
      const kept = createMemoryStore();
      const store = {
        ...kept,
        get: () => (kind === 'sync' ? kept.get() : Promise.resolve(kept.get())),
      };
      const { auth, backend } = await signedIn({ revoke, store });
      await offline({ store: kept }, backend).auth.refresh();
      await auth.logout();
      expect(backend.revoked).toEqual(['secret-refresh-2']);
    },
  );

  it('revokes its own token if the store is behind, emptied or silent', async () => {
    useFakeTime();
    for (const get of [(old) => old, () => null, () => gate().opened]) {
      const store = { ...createMemoryStore(), sharedKey: 'key' };
      const { auth, backend } = await signedIn({ revoke, store });
      const old = store.get();
      await auth.refresh();
      store.get = () => get(old);
      watch(auth.logout());
      await advance(1000);
      expect(backend.revoked).toEqual(['secret-refresh-2']);
    }
  });

  it('does not take a replaced session in the store for the newer when the clock is set back', async () => {
    useFakeTime();
    const store = createMemoryStore();
    const { auth, backend } = await signedIn({ revoke, store });
    const replaced = store.get();
    await advance(60_000);
    await auth.setSession(backend.signIn('second'));
    store.get = () => replaced;
    vi.setSystemTime(Date.now() - 30_000);
    await auth.logout();
    expect(backend.revoked).toEqual(['secret-refresh-2']);
  });

  it('does nothing for a visitor', async () => {
    const { auth, backend, onSessionEnd } = offline({ revoke });
    const state = auth.getState();
    await auth.logout();
    expect([backend.seen, onSessionEnd.mock.calls, auth.getState() === state]).toEqual([
      [],
      [],
      true,
    ]);
  });

  it('calls nothing without a revoke option', async () => {
    const { auth, backend, onError } = await signedIn();
    const refresh = backend.hold('/refresh');
    watch(auth.refresh());
    await refresh.arrived;
    await auth.logout();
    expect([backend.seen.length, onError.mock.calls]).toEqual([1, []]);
  });

  it("keeps the revocation's token through a redirect within its origin", async () => {
    const beforeRedirect = vi.fn();
    const { auth, backend, tokens } = await overHttp({ revoke: '/old' }, { beforeRedirect });
    backend.on('/old', { status: 307, headers: { location: '/revoke' } });
    await auth.logout();
    expect(backend.calls('/revoke')[0].headers.authorization).toBe(`Bearer ${tokens.accessToken}`);
    expect(beforeRedirect).toHaveBeenCalledOnce();
  });

  it("builds the revocation's headers by the headers option, and lets no redirect carry them", async () => {
    const headers = vi.fn(({ accessToken }) => ({ 'X-Token': accessToken }));
    const { auth, backend, baseURL, tokens } = await overHttp({ revoke, headers });
    backend.on('/revoke', {
      status: 307,
      headers: { location: `${await backend.listen()}/public` },
    });
    await auth.logout();
    expect(headers).toHaveBeenCalledExactlyOnceWith({
      accessToken: tokens.accessToken,
      method: 'POST',
      url: `${baseURL}/revoke`,
    });
    expect(backend.seen.map(({ headers }) => headers['x-token'])).toEqual([tokens.accessToken]);
  });

  it("hands an app's function both tokens", async () => {
    const revoke = vi.fn();
    const { auth, tokens, onError } = await signedIn({ revoke });
    await auth.logout();
    expect(revoke.mock.calls).toMatchObject([
      [{ ...tokens, http: expect.any(Function), signal: { aborted: false } }],
    ]);
    expect(onError).not.toHaveBeenCalled();
  });

  it.each([
    ['Network Error', revoke],
    ['status 500', () => new Response(null, { status: 500 })],
    [
      'not revoked',
      () => Promise.reject(Object.assign(new Error('not revoked'), { response: { status: 200 } })),
    ],
    ['no luck', () => Promise.reject(new Error('no luck'))],
  ])('still signs out when the revocation fails with %s', async (reason, revoke) => {
    const { auth, backend, onError } = await signedIn({ revoke });
    backend.on('/revoke', 'drop');
    await auth.logout();
    expect(auth.getState().status).toBe('anonymous');
    expect(onError.mock.calls).toMatchObject([
      [
        {
          code: 'ERR_REVOKE_FAILED',
          message: `Signed out, but the revocation failed (${reason}).`,
        },
      ],
    ]);
  });

  it('gives up on a revocation as on a refresh', async () => {
    useFakeTime();
    const revoke = vi.fn<any>(() => gate().opened);
    const { auth, onError } = await signedIn({ revoke });
    const logout = watch(auth.logout());
    await advance(15_000);
    expect([logout.settled, onError.mock.calls[0][0].message]).toEqual([
      true,
      expect.stringContaining('timeout'),
    ]);
    const [{ signal }] = revoke.mock.calls[0] as any;
    await advance(14_999);
    expect(signal.aborted).toBe(false);
    await advance(1);
    expect(signal.aborted).toBe(true);
  });
});

describe('logout while a refresh is out', () => {
  async function midRefresh() {
    useFakeTime();
    const store = createMemoryStore();
    const client = await signedIn({ revoke, store });
    client.backend.expire();
    const refresh = client.backend.hold('/refresh');
    const request = failure(client.api.post('/pay'));
    await refresh.arrived;
    return { ...client, store, refresh, request, logout: client.auth.logout() };
  }

  it('fails the waiters at once, stays signed out, and revokes the late token', async () => {
    const { auth, backend, store, refresh, request, logout } = await midRefresh();
    expect(await request).toMatchObject({
      code: 'ERR_SESSION_CHANGED',
      message: expect.stringContaining('logged out'),
    });
    expect([(await request).response, auth.getState().isRefreshing, backend.revoked]).toEqual([
      undefined,
      false,
      [],
    ]);
    refresh.release();
    await logout;
    expect([auth.getState().status, store.get(), backend.revoked]).toEqual([
      'anonymous',
      null,
      ['secret-refresh-2'],
    ]);
    expect(backend.calls('/revoke')[0].headers.authorization).toBe('Bearer secret-access-2');
  });

  it('revokes the new refresh token of a reply that is otherwise of no use', async () => {
    const { backend, refresh, logout } = await midRefresh();
    refresh.release({ body: { refreshToken: 'salvaged' } });
    await logout;
    expect(backend.revoked).toEqual(['salvaged']);
  });

  it('revokes the old token, with no retry, if the refresh fails', async () => {
    const { auth, backend, refresh, logout } = await midRefresh();
    refresh.release({ status: 503 });
    await logout;
    expect([backend.refreshes, backend.revoked, auth.getState().error]).toEqual([
      1,
      ['secret-refresh-1'],
      undefined,
    ]);
  });

  it.each([undefined, { status: 401 }])(
    "leaves the next user's session alone, whatever comes (%j)",
    async (answer) => {
      const { api, auth, backend, refresh, logout } = await midRefresh();
      await auth.setSession(backend.signIn('second'));
      backend.expire();
      expect((await api.get('/me')).data.user).toBe('second');
      refresh.release(answer);
      await logout;
      expect((await api.get('/me')).data.user).toBe('second');
    },
  );

  it("does not revoke the first user's late token in place of the second's", async () => {
    const { auth, backend, refresh, logout } = await midRefresh();
    const { refreshToken } = backend.signIn('second');
    await auth.setSession({ accessToken: 'second', refreshToken });
    await auth.logout();
    refresh.release();
    await logout;
    expect(backend.revoked).toEqual([refreshToken, 'secret-refresh-2']);
  });
});

describe('a change of user', () => {
  it('never replays a POST as the new user', async () => {
    const { api, auth, backend } = await overHttp();
    backend.expire();
    const pay = backend.hold('/pay');
    const request = failure(api.post('/pay'));
    await pay.arrived;
    await auth.logout();
    await auth.setSession(backend.signIn('second'));
    pay.release();
    expect([(await request).code, backend.seen.length]).toEqual(['ERR_SESSION_CHANGED', 1]);
  });

  it.each([
    ['first', 'second', undefined, 'ERR_SESSION_CHANGED'],
    [1, 2, undefined, 'ERR_SESSION_CHANGED'],
    [1, '1', undefined, 200],
    ['first', undefined, undefined, 200],
    [undefined, 'first', undefined, 200],
    ['first', 'second', 'refresh-token', 200],
  ])(
    'is seen in a refresh from %j to %j (refresh token: %s): %s',
    async (from, to, refreshToken, outcome) => {
      const { api, auth, backend } = offline({ refresh: () => jwt({ sub: to, jti: 2 }) });
      await auth.setSession({ accessToken: jwt({ sub: from }), refreshToken });
      backend.on('/pay', () => ({ status: backend.seen.length > 1 ? 200 : 401 }));
      expect(
        await api.post('/pay').then(
          ({ status }) => status,
          ({ code }) => code,
        ),
      ).toBe(outcome);
      expect(auth.getState().claims.sub).toBe(to);
    },
  );

  it('lets a POST that succeeded reach its caller', async () => {
    const { api, auth, backend } = await overHttp();
    const pay = backend.hold('/pay');
    const request = api.post('/pay');
    await pay.arrived;
    await auth.logout();
    pay.release();
    expect((await request).data.user).toBe('first');
  });

  it("keeps nothing of the first user's tokens, and ends no session", async () => {
    const refresh = vi.fn(() => 'new');
    const { auth, onSessionEnd } = await signedIn({ refresh });
    await auth.setSession({ accessToken: 'second' });
    await auth.refresh();
    expect(refresh.mock.calls).toMatchObject([
      [{ accessToken: 'second', refreshToken: undefined }],
    ]);
    expect(onSessionEnd).not.toHaveBeenCalled();
  });

  it('passes on the 401 of a request that began signed out', async () => {
    const { api, auth, backend } = offline();
    const held = backend.hold('/me');
    const request = failure(api.get('/me'));
    await held.arrived;
    await auth.setSession(backend.signIn());
    held.release();
    expect([(await request).response.status, backend.seen.length]).toEqual([401, 1]);
  });

  it.each(['refresh', 'getAccessToken'])(
    'fails %s() rather than answer for the new user',
    async (method) => {
      const { auth, backend } = offline();
      await auth.setSession({ ...backend.signIn(), expiresIn: 0 });
      const refresh = backend.hold('/refresh');
      const call = failure(auth[method]());
      await refresh.arrived;
      await auth.setSession({ ...backend.signIn('second'), expiresIn: 0 });
      expect([(await call).code, backend.refreshes]).toEqual(['ERR_SESSION_CHANGED', 1]);
    },
  );

  it('is not undone by an earlier login whose reply was slow to read', async () => {
    for (const overtake of [(auth) => auth.logout(), (auth) => auth.setSession('later')]) {
      const { auth } = offline();
      const slow = failure(auth.setSession(new Response('{"accessToken":"slow"}')));
      await overtake(auth);
      expect((await slow).code).toBe('ERR_SESSION_CHANGED');
      expect(await auth.getAccessToken()).not.toBe('slow');
    }
  });

  it('tells a request of an expired session so, and one of an earlier session that it changed', async () => {
    const { api, auth, backend } = await signedIn();
    const { config } = await api.get('/me');
    await auth.setSession(backend.signIn('second'));
    const second = await api.get('/me');
    backend.revokeAll();
    await failure(auth.refresh());
    expect((await failure(api.request(config))).code).toBe('ERR_SESSION_CHANGED');
    expect((await failure(api.request(second.config))).code).toBe('ERR_SESSION_EXPIRED');
  });
});
