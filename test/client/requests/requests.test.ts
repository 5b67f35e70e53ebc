import axios from 'axios';
import { describe, expect, it, vi } from 'vitest';
import { createBackend, gate } from '../../support/backend.js';
import {
  advance,
  API,
  clientFor,
  failure,
  offline,
  overHttp,
  signedIn,
  times,
  useFakeTime,
  watch,
} from '../../support/client.js';

describe.each(['http', 'fetch'])('over real HTTP, with the %s adapter', (adapter) => {
  it('runs one refresh for 100 requests that get 401 together', async () => {
    const { api, backend } = await overHttp({}, { adapter });
    backend.expire();
    const responses = await Promise.all(times(100, (id) => api.get(`/items/${id}`)));
    expect(responses.map(({ data }) => data.path)).toEqual(times(100, (id) => `/items/${id}`));
    expect(backend.refreshes).toBe(1);
  });

  it('replays a 401 that arrives after the refresh, with no second refresh', async () => {
    const { api, backend } = await overHttp({}, { adapter });
    backend.expire();
    const slow = backend.hold('/slow');
    const request = api.get('/slow');
    await slow.arrived;
    await api.get('/quick');
    slow.release();
    expect((await request).data.user).toBe('first');
    expect(backend.refreshes).toBe(1);
  });

  it('holds back a request that starts during the refresh of a dead token, and sends it once', async () => {
    const { api, backend } = await overHttp({}, { adapter });
    backend.expire();
    const refresh = backend.hold('/refresh');
    const first = api.get('/first');
    await refresh.arrived;
    const second = api.get('/second');
    refresh.release();
    await Promise.all([first, second]);
    expect(backend.calls('/second')).toHaveLength(1);
  });

  it('sends the same bytes on both attempts of a custom transformRequest', async () => {
    const transformRequest = vi.fn((data) => `<${data}>`);
    const { api, backend } = await overHttp({}, { adapter, transformRequest });
    backend.expire();
    await api.post('/items', 'x');
    expect(backend.calls('/items').map(({ body }) => body)).toEqual(['<x>', '<x>']);
    expect(transformRequest).toHaveBeenCalledOnce();
  });

  it('refreshes although validateStatus accepts everything', async () => {
    const { api, backend } = await overHttp({}, { adapter, validateStatus: () => true });
    backend.expire();
    expect((await api.get('/me')).status).toBe(200);
  });

  it('passes on a network failure as it is', async () => {
    const { api, backend } = await overHttp({}, { adapter });
    backend.on('/me', 'drop');
    const error = await failure(api.get('/me'));
    expect([error.isAxiosError, error.response, backend.refreshes]).toEqual([true, undefined, 0]);
  });
});

describe('a request', () => {
  it('with a good token reads no store and decodes no JWT', async () => {
    const store = { get: vi.fn(() => null), set() {}, clear() {} };
    const { api, backend, tokens } = await signedIn({ store }, createBackend({ lifetime: 900 }));
    store.get.mockClear();
    const decode = vi.spyOn(globalThis, 'atob');
    await api.get('/me');
    expect(backend.seen[0].headers.authorization).toBe(`Bearer ${tokens.accessToken}`);
    expect(store.get).not.toHaveBeenCalled();
    expect(decode).not.toHaveBeenCalled();
  });

  it("gets the server's 401 for a wrong password while signed out", async () => {
    const { api, backend, onSessionEnd } = offline({ shouldRefresh: () => true });
    const error = await failure(api.post('/login'));
    expect([error.name, error.response.status]).toEqual(['AxiosError', 401]);
    expect(backend.seen).toHaveLength(1);
    expect(backend.seen[0].headers.authorization).toBeUndefined();
    expect(onSessionEnd).not.toHaveBeenCalled();
  });

  it('is replayed once at most, and the session stays', async () => {
    const { api, auth, backend } = await signedIn();
    backend.on('/admin', { status: 401 });
    expect((await failure(api.get('/admin'))).code).toBe('ERR_BAD_REQUEST');
    expect([backend.calls('/admin').length, auth.getState().status]).toEqual([2, 'authenticated']);
  });

  it.each([403, 404, 500])('starts no refresh for status %i', async (status) => {
    const { api, backend } = await signedIn({ tokensFromResponse: () => undefined });
    backend.on('/me', { status });
    expect((await failure(api.get('/me'))).response.status).toBe(status);
    expect(backend.refreshes).toBe(0);
  });

  it("gets an adapter's own error with nothing added", async () => {
    const adapter = () => Promise.reject(new RangeError('no bridge'));
    const { api } = await signedIn({}, undefined, { adapter });
    const error = await failure(api.get('/me'));
    expect([error.message, 'config' in error, 'request' in error]).toEqual([
      'no bridge',
      false,
      false,
    ]);
  });

  it('follows a redirect to another origin while signed out', async () => {
    const { api, auth, backend } = await overHttp();
    await auth.logout();
    const location = `${await createBackend().listen()}/public`;
    backend.on('/file', { status: 302, headers: { location } });
    expect((await api.get('/file')).data).toEqual({ public: true });
  });

  it.each([
    [{ username: 'own', password: 'way' }, 'own:way'],
    [{ password: 'key' }, ':key'],
  ])('with the auth option %j goes by that, and starts no refresh', async (auth: any, sent) => {
    const { api, backend } = await overHttp();
    expect((await failure(api.get('/me', { auth }))).response.status).toBe(401);
    expect(backend.seen.map(({ headers }) => headers.authorization)).toEqual([
      `Basic ${btoa(sent)}`,
    ]);
  });

  it('passes on a step-up challenge', async () => {
    const { api, backend } = await signedIn();
    const headers = { 'WWW-Authenticate': 'Bearer error="insufficient_user_authentication"' };
    backend.on('/pay', { status: 401, headers });
    expect((await failure(api.get('/pay'))).response.status).toBe(401);
    expect(backend.refreshes).toBe(0);
  });

  it('with skipAuth has no token and starts no refresh', async () => {
    const { api, backend } = await signedIn();
    expect((await failure(api.get('/me', { skipAuth: true }))).response.status).toBe(401);
    expect(backend.seen.map(({ headers }) => headers.authorization)).toEqual([undefined]);
  });

  it('with skipAuthRefresh has the token, and neither waits nor refreshes', async () => {
    useFakeTime();
    const { api, backend, tokens } = await signedIn({}, createBackend({ lifetime: 60 }));
    await advance(61_000);
    expect((await failure(api.get('/me', { skipAuthRefresh: true }))).response.status).toBe(401);
    expect(backend.seen.map(({ headers }) => headers.authorization)).toEqual([
      `Bearer ${tokens.accessToken}`,
    ]);
  });

  it('does not wait for a refresh that the app asked for while the token is good', async () => {
    const { api, auth, backend } = await signedIn();
    const refresh = backend.hold('/refresh');
    const refreshing = auth.refresh();
    await refresh.arrived;
    await api.get('/me');
    expect(auth.getState().isRefreshing).toBe(true);
    refresh.release();
    await refreshing;
  });
});

describe('a route that refuses fresh tokens', () => {
  async function refusing(...paths) {
    useFakeTime();
    const client = await signedIn();
    for (const path of paths) client.backend.on(path, { status: 401 });
    const poll = async (path, method = 'get') =>
      expect((await failure(client.api[method](path))).response.status).toBe(401);
    return { ...client, poll };
  }

  it('gets one refresh for 100 polls, whatever their query', async () => {
    const { auth, backend, poll } = await refusing('/admin');
    await poll('/admin');
    for (let count = 1; count < 100; count++) await poll(`/admin?page=${count}`);
    expect([backend.refreshes, auth.getState().status]).toEqual([1, 'authenticated']);
  });

  it('does not take turns at refreshing with another such route', async () => {
    const { backend, poll } = await refusing('/a', '/b');
    for (const path of ['/a', '/b', '/a', '/b', '/a', '/b']) await poll(path);
    expect(backend.refreshes).toBe(2);
  });

  it('is remembered along with those that shared its refresh', async () => {
    const { backend, poll } = await refusing('/a', '/b');
    for (let round = 0; round < 3; round++) await Promise.all([poll('/a'), poll('/b')]);
    expect(backend.refreshes).toBe(1);
  });

  it('leaves other paths and other methods their refresh', async () => {
    const { api, backend, poll } = await refusing('/admin');
    await poll('/admin');
    await poll('/admin', 'post');
    backend.expire();
    await api.get('/me');
    expect(backend.refreshes).toBe(3);
  });

  it('gets another refresh after 30 seconds', async () => {
    const { backend, poll } = await refusing('/admin');
    await poll('/admin');
    await advance(29_999);
    await poll('/admin');
    expect(backend.refreshes).toBe(1);
    await advance(1);
    await poll('/admin');
    expect(backend.refreshes).toBe(2);
  });

  it('gets another refresh once the token has been replaced', async () => {
    const { auth, backend, poll } = await refusing('/a', '/b');
    await poll('/a');
    await poll('/b');
    await auth.refresh();
    await poll('/a');
    await poll('/b');
    expect(backend.refreshes).toBe(5);
  });

  it('is forgotten after 100 others, so that memory is bounded', async () => {
    const paths = times(101, (id) => `/items/${id}`);
    const { backend, poll } = await refusing(...paths);
    for (const path of paths) await poll(path);
    await poll('/items/1');
    expect(backend.refreshes).toBe(101);
    await poll('/items/0');
    expect(backend.refreshes).toBe(102);
  });

  it('is not remembered for a replay whose token had died meanwhile', async () => {
    const { api, auth, backend } = await signedIn();
    backend.expire();
    const slow = backend.hold('/me');
    const request = failure(api.get('/me'));
    await auth.refresh();
    backend.expire();
    slow.release();
    expect((await request).response.status).toBe(401);
    expect((await api.get('/me')).status).toBe(200);
  });

  it('is not remembered when its replay worked', async () => {
    const { api, backend } = await signedIn();
    for (const round of [1, 2]) {
      backend.expire();
      await api.get('/me');
      expect(backend.refreshes).toBe(round);
    }
  });
});

describe('several instances and clients', () => {
  it('share one refresh between two instances of one client, each with its own origin', async () => {
    const { api, auth, backend } = await signedIn();
    const files = axios.create({ baseURL: 'https://files.example.com', adapter: backend.adapter });
    auth.attach(files);
    backend.expire();
    await Promise.all([api.get('/me'), files.get('/me')]);
    expect(backend.refreshes).toBe(1);
    await files.get(`${API}/public`);
    expect(backend.calls('/public')[0].headers.authorization).toBeUndefined();
  });

  it('attach many instances with no warning of a leak', async () => {
    const warn = vi.spyOn(process, 'emitWarning');
    const { auth } = offline();
    times(20, () => auth.attach(axios.create()));
    expect(warn).not.toHaveBeenCalled();
  });

  it('attach an instance once however often it is asked, and detach it', async () => {
    const { auth, backend } = await signedIn();
    const other = axios.create({ baseURL: API, adapter: backend.adapter });
    auth.attach(other);
    const detach = auth.attach(other);
    detach();
    detach();
    expect((await failure(other.get('/me'))).response.status).toBe(401);
    auth.attach(other);
    expect((await other.get('/me')).status).toBe(200);
  });

  it("keep two users' tokens apart in one process", async () => {
    const backend = createBackend();
    const clients = [offline({}, backend), offline({}, backend)];
    await clients[0].auth.setSession(backend.signIn('first'));
    await clients[1].auth.setSession(backend.signIn('second'));
    backend.expire();
    const responses = await Promise.all(clients.map(({ api }) => api.get('/me')));
    expect(responses.map(({ data }) => data.user)).toEqual(['first', 'second']);
  });

  it('let the later of two clients on one instance have it', async () => {
    const { api, backend } = await signedIn();
    await clientFor(api).auth.setSession(backend.signIn('second'));
    backend.expire();
    expect((await api.get('/me')).data.user).toBe('second');
    expect(backend.refreshes).toBe(1);
  });
});

describe('the headers option', () => {
  it('is built for each attempt, in place of the bearer', async () => {
    const headers = vi.fn(({ accessToken }) => ({ 'X-Token': accessToken }));
    const { api, backend } = await signedIn({ headers });
    backend.on('/items', { status: 401 });
    await failure(api.post('/items', {}, { params: { page: 2 } }));
    expect(headers.mock.calls.flat()).toEqual(
      [1, 2].map((n) => ({
        accessToken: `secret-access-${n}`,
        method: 'POST',
        url: `${API}/items?page=2`,
      })),
    );
    const sent = backend
      .calls('/items')
      .map(({ headers }) => [headers['x-token'], headers.authorization]);
    expect(sent).toEqual([
      ['secret-access-1', undefined],
      ['secret-access-2', undefined],
    ]);
  });

  it('may be async', async () => {
    const headers = async ({ accessToken }) => ({ authorization: `Bearer ${accessToken}` });
    const { api } = await signedIn({ headers }, undefined, {
      headers: { Authorization: 'Basic old' },
    });
    expect((await api.get('/me')).status).toBe(200);
  });

  it('sends nothing if the user logs out while it runs', async () => {
    const signing = gate();
    const { api, auth, backend } = await signedIn({ headers: () => signing.opened });
    const request = failure(api.get('/me'));
    await auth.logout();
    signing.open({});
    expect([(await request).code, backend.seen]).toEqual(['ERR_SESSION_CHANGED', []]);
  });

  it('fails the request with what it throws', async () => {
    const { api } = await signedIn({ headers: () => Promise.reject(new Error('no key')) });
    await expect(api.get('/me', { timeout: 9999 })).rejects.toThrow('no key');
  });
});

describe('the limits of a request that waits', () => {
  async function waiting(config) {
    useFakeTime();
    const { api, backend } = await signedIn();
    await advance(1000);
    backend.expire();
    const refresh = backend.hold('/refresh');
    const [limited, other] = [watch(api.get('/limited', config)), watch(api.get('/other'))];
    await refresh.arrived;
    async function expectOthersUnharmed() {
      refresh.release();
      await advance();
      expect([other.value.status, backend.calls('/limited').length]).toEqual([200, 1]);
      expect(vi.getTimerCount()).toBe(0);
    }
    return { limited, refresh, expectOthersUnharmed };
  }

  it.each([0, 9999])(
    'rejects an aborted waiter at once, and the others succeed (timeout %i)',
    async (timeout) => {
      const controller = new AbortController();
      const { limited, expectOthersUnharmed } = await waiting({
        signal: controller.signal,
        timeout,
      });
      controller.abort();
      await advance();
      expect([axios.isCancel(limited.error), limited.error.config.url]).toEqual([true, '/limited']);
      await expectOthersUnharmed();
    },
  );

  it('follows a cancelToken', async () => {
    const source = axios.CancelToken.source();
    const { limited, expectOthersUnharmed } = await waiting({ cancelToken: source.token });
    source.cancel('enough');
    await advance();
    expect([axios.isCancel(limited.error), limited.error.message]).toEqual([true, 'enough']);
    await expectOthersUnharmed();
  });

  it.each([
    [{}, 'ECONNABORTED', 'timeout of 500ms exceeded'],
    [
      { transitional: { clarifyTimeoutError: true }, timeoutErrorMessage: 'slow' },
      'ETIMEDOUT',
      'slow',
    ],
  ])('times out as axios does (%j)', async (config, code, message) => {
    const { limited, expectOthersUnharmed } = await waiting({ timeout: 500, ...config });
    await advance(499);
    expect(limited.settled).toBe(false);
    await advance(1);
    expect(limited.error).toMatchObject({ code, message });
    await expectOthersUnharmed();
  });

  it('gives the replay only the time that is left, and lets go of the signal', async () => {
    useFakeTime();
    const backend = createBackend();
    const adapter = vi.fn(backend.adapter);
    const { api } = await signedIn({}, backend, { adapter });
    const signal = { aborted: false, addEventListener: vi.fn(), removeEventListener: vi.fn() };
    const cancelToken = axios.CancelToken.source().token;
    const unsubscribe = vi.spyOn(cancelToken, 'unsubscribe');
    backend.expire();
    const refresh = backend.hold('/refresh');
    const request = api.get('/me', { timeout: 500, signal, cancelToken });
    await advance(200);
    refresh.release();
    expect((await request).config.timeout).toBe(500);
    expect(adapter.mock.calls.map(([{ timeout }]) => timeout)).toEqual([500, 0, 300]);
    expect(adapter.mock.lastCall[0].timeoutErrorMessage).toBe('timeout of 500ms exceeded');
    expect([signal.removeEventListener.mock.calls.length, unsubscribe.mock.calls.length]).toEqual([
      1, 1,
    ]);
    expect(vi.getTimerCount()).toBe(0);
  });

  it('does not replay a request that is aborted just as the refresh ends', async () => {
    const controller = new AbortController();
    let sends = 0;
    const headers = () => (++sends === 2 && controller.abort(), {});
    const { api, backend } = await signedIn({ headers });
    expect(axios.isCancel(await failure(api.post('/pay', {}, { signal: controller.signal })))).toBe(
      true,
    );
    expect(backend.calls('/pay')).toHaveLength(1);
  });

  it('does not take a cancellation for a network failure', async () => {
    const shouldRefresh = vi.fn(() => true);
    const { api, backend } = await signedIn({ shouldRefresh });
    const controller = new AbortController();
    backend.on('/me', () => (controller.abort(), gate().opened));
    expect(axios.isCancel(await failure(api.get('/me', { signal: controller.signal })))).toBe(true);
    expect(shouldRefresh).not.toHaveBeenCalled();
  });
});

describe('an Authorization header that is given as a list', () => {
  it("is the request's own", async () => {
    const { api, backend } = await signedIn();
    await api.get('/public', { headers: { Authorization: ['Basic own'] } });
    expect(String(backend.seen[0].headers.authorization)).toBe('Basic own');
  });

  it("is replaced by the session's if it only comes from the defaults", async () => {
    const { api } = await signedIn({}, undefined, { headers: { Authorization: ['Bearer old'] } });
    expect((await api.get('/me')).data.user).toBe('first');
  });
});
