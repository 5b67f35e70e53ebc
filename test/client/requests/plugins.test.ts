import axios from 'axios';
import { setupCache } from 'axios-cache-interceptor';
import MockAdapter from 'axios-mock-adapter';
import axiosRetry from 'axios-retry';
import { describe, expect, it, vi } from 'vitest';
import { createBackend, gate } from '../../support/backend.js';
import { clientFor, failure, signedIn, times } from '../../support/client.js';

describe.each(['before', 'after'])('what is installed %s the client', (order) => {
  async function beside(install) {
    const backend = createBackend();
    const api = axios.create({ baseURL: await backend.listen() });
    const early = order === 'before' && install(api);
    const { auth } = clientFor(api);
    const plugin = early || (order === 'after' && install(api));
    await auth.setSession(backend.signIn());
    return { api, auth, backend, plugin };
  }

  it('runs its interceptors once, and they never see the recovered 401', async () => {
    const onRequest = vi.fn(async (config) => ({ ...config }));
    const onResponse = vi.fn((response) => response.data);
    const onError = vi.fn(() => Promise.reject(new Error('replaced')));
    const { api, backend } = await beside((api) => {
      api.interceptors.request.use(onRequest);
      api.interceptors.response.use(onResponse, onError);
    });
    backend.expire();
    expect(await api.get('/me')).toMatchObject({ user: 'first' });
    expect([onRequest, onResponse, onError].map((spy) => spy.mock.calls.length)).toEqual([1, 1, 0]);
    backend.revokeAll();
    await expect(api.get('/me')).rejects.toThrow('replaced');
    expect(onError).toHaveBeenCalledExactlyOnceWith(
      expect.objectContaining({ code: 'ERR_SESSION_EXPIRED' }),
    );
  });

  it('may change the URL, and the token follows the URL that is sent', async () => {
    const other = createBackend();
    const baseURL = await other.listen();
    const { api } = await beside((api) =>
      api.interceptors.request.use((config) => ({ ...config, baseURL })),
    );
    await api.get('/public');
    expect(other.seen[0].headers.authorization).toBeUndefined();
  });

  it('reaches its adapter with all that it put on the config, symbols too', async () => {
    const TRACE = Symbol('trace');
    const adapter = vi.fn(async (config) => ({ status: 200, headers: {}, config }));
    const { api } = await beside((api) => {
      api.defaults.adapter = adapter;
      api.interceptors.request.use((config) => Object.assign(config, { span: 1, [TRACE]: 2 }));
    });
    await api.get('/me');
    const [sent] = adapter.mock.calls[0];
    expect([sent.span, sent[TRACE], sent.headers.has('Authorization')]).toEqual([1, 2, true]);
  });

  it('cannot hold a request up until it goes as the next user', async () => {
    const held = gate();
    const { api, auth, backend } = await beside((api) =>
      api.interceptors.request.use((config) => held.opened.then(() => config)),
    );
    const request = failure(api.post('/pay'));
    await auth.setSession(backend.signIn('second'));
    held.open();
    expect([(await request).code, backend.seen]).toEqual(['ERR_SESSION_CHANGED', []]);
  });

  it('gets a config with its own adapter back, even if the request never reached it', async () => {
    const { api } = await beside((api) =>
      api.interceptors.request.use((config) => {
        if (config.url === '/stop') throw Object.assign(new Error('stopped'), { config });
        return config;
      }),
    );
    const configs = [
      (await api.get('/me')).config,
      (await failure(api.get('/stop'))).config,
      (await failure(api.get('/me', { signal: AbortSignal.abort() }))).config,
    ];
    expect(configs.map(({ adapter }) => adapter)).toEqual(times(3, () => api.defaults.adapter));
  });

  it('axios-retry: its retries do not multiply the refreshes', async () => {
    const { api, backend } = await beside((api) =>
      axiosRetry(api, { retries: 3, retryCondition: () => true }),
    );
    backend.on('/admin', { status: 401 });
    expect((await failure(api.get('/admin'))).response.status).toBe(401);
    expect([backend.calls('/admin').length, backend.refreshes]).toEqual([5, 1]);
  });

  it('axios-retry: a retry is refreshed like any request', async () => {
    const { api, backend } = await beside((api) => axiosRetry(api));
    backend.once('/me', () => (backend.expire(), { status: 503 }));
    expect([(await api.get('/me')).status, backend.refreshes]).toEqual([200, 1]);
  });

  it('axios-retry: a retry has the token when an interceptor replaces its aborted signal', async () => {
    let attempt;
    const { api, backend } = await beside((api) => {
      api.interceptors.request.use((config) => {
        attempt = new AbortController();
        return Object.assign(config, { signal: attempt.signal });
      });
      axiosRetry(api, { retries: 1, retryCondition: ({ code }) => code === 'ERR_CANCELED' });
    });
    const held = backend.hold('/me');
    const request = api.get('/me');
    await held.arrived;
    attempt.abort();
    expect((await request).data.user).toBe('first');
  });

  it("axios-retry: a POST is not resent after another user's login", async () => {
    const { api, auth, backend } = await beside((api) =>
      axiosRetry(api, {
        retryCondition: () => true,
        onRetry: () => auth.setSession(backend.signIn('second')),
      }),
    );
    backend.once('/pay', { status: 503 });
    expect((await failure(api.post('/pay'))).code).toBe('ERR_SESSION_CHANGED');
    expect(backend.seen).toHaveLength(1);
  });

  it('axios-cache-interceptor: the replay is what gets cached', async () => {
    const { api, backend } = await beside((api) => setupCache(api));
    backend.expire();
    await Promise.all(times(3, () => api.get('/me')));
    const cached: any = await api.get('/me');
    expect([cached.cached, cached.data.user, backend.seen.length]).toEqual([true, 'first', 3]);
    expect(cached.config.adapter).not.toHaveProperty('authWraps');
  });

  it('axios-cache-interceptor: a hit needs a good token only if the cache came after', async () => {
    const { api, auth, backend } = await beside(setupCache);
    await api.get('/public');
    await auth.setSession({ ...backend.signIn(), expiresIn: 0 });
    backend.on('/refresh', { status: 404 });
    const hit = await api.get('/public').catch((error) => error);
    expect(hit.code ?? hit.cached).toBe(order === 'before' ? true : 'ERR_REFRESH_FAILED');
  });

  it('axios-mock-adapter: it answers the request, the refresh and the replay', async () => {
    const { api, plugin: mock } = await beside((api) => new MockAdapter(api));
    mock.onPost('/refresh').reply(200, { accessToken: 'new' });
    mock
      .onGet('/me')
      .reply(({ headers }) => [headers.Authorization === 'Bearer new' ? 200 : 401, 'me']);
    expect((await api.get('/me')).data).toBe('me');
    expect(mock.history.post[0].data).toBe('{"refreshToken":"secret-refresh-1"}');
  });
});

it('uses the fetch that env names', async () => {
  const backend = createBackend();
  const { api } = await signedIn({}, backend, { adapter: 'fetch', env: { fetch: backend.fetch } });
  backend.expire();
  expect((await api.get('/me')).data.user).toBe('first');
});

it("falls back on axios's adapter when the instance has none", async () => {
  const backend = createBackend();
  const { api } = await signedIn({}, backend, { baseURL: await backend.listen(), adapter: null });
  expect((await api.get('/me')).data.user).toBe('first');
});

it('leaves a chain of synchronous interceptors synchronous', async () => {
  const { api } = await signedIn();
  const interceptor = vi.fn((config) => config);
  api.interceptors.request.use(interceptor, null, { synchronous: true });
  const request = api.get('/me');
  expect(interceptor).toHaveBeenCalledOnce();
  await request;
});

it('a cancelled request gets its own adapter back on an instance with no other interceptor', async () => {
  const { api, backend } = await signedIn();
  const { config } = await failure(api.get('/me', { signal: AbortSignal.abort() }));
  expect(config.adapter).toBe(backend.adapter);
});
