import axios, { AxiosError } from 'axios';
import { AuthError, createAuthClient, createMemoryStore, isAuthError } from 'axios-auth-client';
import { describe, expect, it, vi } from 'vitest';
import { createBackend } from '../../support/backend.js';
import {
  advance,
  API,
  clientFor,
  failure,
  muteConsole,
  offline,
  signedIn,
  useFakeTime,
  watch,
} from '../../support/client.js';
import { jwt } from '../../support/jwt.js';

describe('the state', () => {
  it('is called at once and at each change, through unbound methods', async () => {
    const { api, auth, backend } = offline({}, createBackend({ lifetime: 900 }));
    const { subscribe, setSession, refresh, logout, getState } = auth;
    const seen = [];
    const stop = subscribe(({ status, isRefreshing, claims }) =>
      seen.push([status, isRefreshing, claims?.jti]),
    );
    await setSession(backend.signIn());
    const state = getState();
    await api.get('/me');
    expect(getState()).toBe(state);
    await Promise.all([refresh(), refresh()]);
    await logout();
    stop();
    await setSession('unheard');
    expect(seen).toEqual([
      ['anonymous', false, undefined],
      ['authenticated', false, 1],
      ['authenticated', true, 1],
      ['authenticated', false, 2],
      ['anonymous', false, undefined],
    ]);
    expect(auth.axios).toBe(api);
  });

  it('changes when only the claims or only the expiry do', async () => {
    const { auth } = offline();
    await auth.setSession(jwt({ sub: 'first' }));
    await auth.setSession(jwt({ sub: 'sécond' }));
    expect(auth.getState().claims).toEqual({ sub: 'sécond' });
    await auth.setSession({ token: 'opaque', expiresIn: 60 });
    await auth.setSession('opaque');
    expect(auth.getState()).toEqual({
      status: 'authenticated',
      isRefreshing: false,
      sessionId: expect.any(String),
    });
  });

  it('keeps its error through the next attempt, and drops it at a logout', async () => {
    const { auth, backend } = await signedIn();
    backend.once('/refresh', { status: 404 });
    const error = await failure(auth.refresh());
    watch(auth.refresh());
    expect(auth.getState()).toMatchObject({ isRefreshing: true, error });
    backend.revokeAll();
    await failure(auth.refresh());
    await auth.logout();
    expect(auth.getState().error).toBeUndefined();
  });

  it.each(['a.b.c', 'a.!!!.c', jwt([1]), jwt('text'), jwt(null)])(
    'has no claims for %s, which still works',
    async (token) => {
      const { auth } = offline();
      await auth.setSession({ token });
      expect([auth.getState().claims, await auth.getAccessToken()]).toEqual([undefined, token]);
    },
  );

  it('has no claims or expiry where there is no atob', async () => {
    vi.stubGlobal('atob', undefined);
    const { api, auth } = await signedIn({}, createBackend({ lifetime: 900 }));
    expect([(await api.get('/me')).status, auth.getState()]).toEqual([
      200,
      { status: 'authenticated', isRefreshing: false, sessionId: expect.any(String) },
    ]);
  });
});

describe("the app's callbacks", () => {
  it('may throw or reject', async () => {
    const logged = muteConsole('error');
    const bug = () => {
      throw new Error('bug');
    };
    const { api, auth, backend } = await signedIn({
      revoke: bug,
      onError: bug,
      onSessionEnd: async () => bug(),
    });
    auth.subscribe(bug);
    const listener = vi.fn();
    auth.subscribe(listener);
    backend.expire();
    await api.get('/me');
    await auth.logout();
    expect([listener.mock.calls.length, logged.mock.calls.length]).toEqual([4, 6]);
  });

  it('may be left out', async () => {
    const logged = muteConsole('error');
    const { auth, backend } = await signedIn({
      revoke: '/revoke',
      onError: undefined,
      onSessionEnd: undefined,
    });
    backend.on('/revoke', 'drop');
    backend.once('/refresh', { status: 404 });
    await failure(auth.refresh());
    await auth.logout();
    expect(logged).not.toHaveBeenCalled();
  });

  it('may make requests', async () => {
    const { api, auth, backend } = await signedIn();
    backend.expire();
    const requests = [];
    auth.subscribe(() => requests.push(api.get('/me')));
    await requests[0];
    expect((await Promise.all(requests)).map(({ status }) => status)).toEqual([200, 200, 200]);
    expect(backend.refreshes).toBe(1);
  });

  it('may log out, and no listener then gets an older state', async () => {
    const store = createMemoryStore();
    const { auth } = offline({ store });
    auth.subscribe(({ status }) => status === 'authenticated' && auth.logout());
    const seen = [];
    auth.subscribe(({ status }) => seen.push(status));
    await auth.setSession('token');
    expect([seen, store.get()]).toEqual([['anonymous', 'anonymous'], null]);
  });

  it('may log out as a background refresh starts, and the request is not sent', async () => {
    useFakeTime();
    const { api, auth, backend } = await signedIn({}, createBackend({ lifetime: 900 }));
    auth.subscribe(({ isRefreshing }) => isRefreshing && auth.logout());
    await advance(880_000);
    expect((await failure(api.get('/me'))).code).toBe('ERR_SESSION_CHANGED');
    await advance();
    expect(backend.seen).toEqual([]);
  });
});

describe('dispose', () => {
  it('removes interceptors and listeners, keeps what is stored, and starts nothing more', async () => {
    const store = createMemoryStore();
    const { api, auth, backend, onSessionEnd } = await signedIn({ store });
    const [attached, late] = [1, 2].map(() =>
      axios.create({ baseURL: API, adapter: backend.adapter }),
    );
    auth.attach(attached);
    const listener = vi.fn();
    auth.subscribe(listener);
    auth.dispose();
    auth.attach(late)();
    auth.attach(late);
    for (const { interceptors } of [api, attached, late] as any[]) {
      expect(
        [...interceptors.request.handlers, ...interceptors.response.handlers].filter(Boolean),
      ).toEqual([]);
    }
    expect(store.get()).toMatchObject({ accessToken: 'secret-access-1' });
    expect(await failure(auth.refresh())).toMatchObject({
      code: 'ERR_REFRESH_FAILED',
      message: expect.stringContaining('disposed'),
    });
    await auth.logout();
    expect([backend.seen, listener.mock.calls.length, onSessionEnd.mock.calls]).toEqual([
      [],
      1,
      [],
    ]);
  });

  it('lets a refresh that is out finish and store its tokens, since the old one is spent', async () => {
    useFakeTime();
    const store = createMemoryStore();
    const { api, auth, backend } = await signedIn(
      { store, autoRefresh: true },
      createBackend({ lifetime: 900 }),
    );
    backend.expire();
    const refresh = backend.hold('/refresh');
    const request = api.get('/me');
    await refresh.arrived;
    auth.dispose();
    refresh.release();
    expect([(await request).status, vi.getTimerCount()]).toEqual([200, 0]);
    expect(store.get()).toMatchObject({ refreshToken: 'secret-refresh-2' });
  });

  it("does not let that refresh undo the next client's logout", async () => {
    const store = createMemoryStore();
    const { auth, backend } = await signedIn({ store });
    const refresh = backend.hold('/refresh');
    const refreshing = failure(auth.refresh());
    await refresh.arrived;
    auth.dispose();
    await offline({ store }, backend).auth.logout();
    refresh.release();
    expect([(await refreshing).code, store.get()]).toEqual(['ERR_SESSION_CHANGED', null]);
  });

  it('comes by itself when another client takes over the instance', async () => {
    useFakeTime();
    const { api, auth } = await signedIn({ autoRefresh: true }, createBackend({ lifetime: 900 }));
    auth.attach(api)();
    expect([(await api.get('/me')).status, vi.getTimerCount()]).toEqual([200, 1]);
    createAuthClient(api, {});
    expect(vi.getTimerCount()).toBe(0);
  });

  it.each(['setSession', 'restore'])(
    'is named when %s() is called on that client',
    { tags: 'full-build' },
    async (method) => {
      const warn = muteConsole('warn');
      const { api, auth } = offline();
      await auth[method]('token');
      await clientFor(api).auth[method]('token');
      expect(warn).not.toHaveBeenCalled();
      await auth[method]('token');
      await auth[method]('token');
      expect(warn.mock.calls).toEqual([
        [expect.stringMatching(/later client.*outside any component/)],
      ]);
    },
  );

  it(
    'is named when a test logs in on a client that the last test disposed of',
    { tags: 'full-build' },
    async () => {
      const warn = muteConsole('warn');
      const { auth } = offline();
      auth.dispose();
      await auth.setSession('token');
      expect(warn.mock.calls).toEqual([[expect.stringContaining('was disposed')]]);
    },
  );

  it("is not needed by a server's client, which adds no global listener", async () => {
    const addEventListener = vi.fn();
    vi.stubGlobal('addEventListener', addEventListener);
    await (await signedIn()).auth.refresh();
    expect(addEventListener).not.toHaveBeenCalled();
  });

  it('ends the retries of a refresh at once', async () => {
    useFakeTime();
    const { auth, backend } = await signedIn();
    backend.on('/refresh', { status: 503 });
    const refresh = failure(auth.refresh());
    await advance(1);
    auth.dispose();
    expect([(await refresh).code, backend.refreshes, vi.getTimerCount()]).toEqual([
      'ERR_REFRESH_FAILED',
      1,
      0,
    ]);
    expect(auth.getState().isRefreshing).toBe(false);
  });

  it('leaves alone the client that has since taken over the instance', async () => {
    const { api, auth, backend } = await signedIn();
    const next = createAuthClient(api, {});
    await next.setSession(backend.signIn('second'));
    auth.dispose();
    await createAuthClient(api, {}).setSession(backend.signIn('third'));
    expect((await api.get('/me')).data.user).toBe('third');
  });
});

describe('isAuthError', () => {
  const error = new AuthError('gone', 'ERR_SESSION_EXPIRED');

  it('tells an AuthError, which is an AxiosError, and its code', () => {
    expect([error instanceof AxiosError, axios.isAxiosError(error), isAuthError(error)]).toEqual([
      true,
      true,
      true,
    ]);
    expect([isAuthError(error, 'ERR_SESSION_EXPIRED'), isAuthError(error, 'ERR_NO_TOKEN')]).toEqual(
      [true, false],
    );
  });

  it.each([null, 'AuthError', new AxiosError('', 'ERR_SESSION_EXPIRED'), { name: 'AuthError' }])(
    'does not take %j',
    (other) => {
      expect(isAuthError(other)).toBe(false);
    },
  );
});
