import axios from 'axios';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { createBackend, gate } from '../../support/backend.js';
import {
  advance,
  API,
  failure,
  offline,
  overHttp,
  signedIn,
  times,
  useFakeTime,
  watch,
} from '../../support/client.js';

async function expired(options = {}, defaults = {}) {
  useFakeTime();
  const client = await signedIn(options, undefined, defaults);
  client.backend.expire();
  return client;
}

describe('over real HTTP', () => {
  it('keeps the old refresh token when the reply has none', async () => {
    const { auth, backend, tokens } = await overHttp();
    backend.once('/refresh', { body: { accessToken: 'new', refreshToken: ' ' } });
    await auth.refresh();
    await auth.refresh();
    expect(backend.seen.map(({ json }) => json)).toEqual(
      times(2, () => ({ refreshToken: tokens.refreshToken })),
    );
  });

  it('fails ten waiters with their own 401 when the refresh is refused, and ends once', async () => {
    const { api, auth, backend, onSessionEnd, onError } = await overHttp();
    backend.revokeAll();
    const slow = backend.hold('/slow');
    const late = failure(api.get('/slow'));
    await slow.arrived;
    const errors = await Promise.all(times(10, (id) => failure(api.get(`/items/${id}`))));
    errors.forEach((error, id) => {
      expect(error).toMatchObject({
        code: 'ERR_SESSION_EXPIRED',
        status: 401,
        config: { url: `/items/${id}` },
      });
      expect([error.response.config.url, error.response.data]).toEqual([
        `/items/${id}`,
        { error: 'invalid_token' },
      ]);
    });
    slow.release();
    expect((await late).message).toBe('The refresh was refused (status 401). Sign in again.');
    const error = expect.objectContaining({ code: 'ERR_SESSION_EXPIRED' });
    expect(onSessionEnd).toHaveBeenCalledExactlyOnceWith({ reason: 'expired', error });
    expect(auth.getState()).toMatchObject({ status: 'anonymous', isRefreshing: false, error });
    expect([backend.refreshes, onError.mock.calls]).toEqual([1, []]);
  });

  it.each([{ status: 502 }, 'drop'])('hides a first attempt that gets %j', async (answer) => {
    const { api, backend } = await overHttp();
    backend.expire();
    backend.once('/refresh', answer);
    expect([(await api.get('/me')).status, backend.refreshes]).toEqual([200, 2]);
  });

  it.each(['http', 'fetch'])(
    'refuses a reply over 1 MB, and keeps the session (%s)',
    async (adapter) => {
      const { auth, backend } = await overHttp({}, { adapter });
      backend.on('/refresh', { body: { accessToken: 'new', padding: 'x'.repeat(1024 * 1024) } });
      expect((await failure(auth.refresh())).message).toContain('over 1 MB');
      expect([backend.refreshes, await auth.getAccessToken()]).toEqual([1, 'secret-access-1']);
    },
  );
});

describe('an outage', () => {
  it.each([{ status: 503 }, 'drop'])(
    'of %j keeps the session, which recovers by itself',
    async (answer) => {
      const { api, auth, backend, onError, onSessionEnd } = await expired();
      const mend = backend.on('/refresh', answer);
      const request = watch(api.get('/me'));
      await advance(1500);
      expect(request.error).toMatchObject({
        code: 'ERR_REFRESH_FAILED',
        config: { url: '/me' },
        cause: { name: 'AxiosError' },
      });
      expect([request.error.response, request.error.status, backend.refreshes]).toEqual([
        undefined,
        undefined,
        3,
      ]);
      expect(auth.getState()).toMatchObject({
        status: 'authenticated',
        isRefreshing: false,
        error: { code: 'ERR_REFRESH_FAILED' },
      });
      mend();
      await advance(1000);
      expect((await api.get('/me')).status).toBe(200);
      expect([auth.getState().error, onError.mock.calls, onSessionEnd.mock.calls]).toEqual([
        undefined,
        [],
        [],
      ]);
    },
  );

  it.each([
    [0, [0, 250, 750]],
    [1, [0, 500, 1500]],
  ])('is retried with jitter (random %i)', async (random, expected) => {
    const { auth, backend } = await expired();
    vi.spyOn(Math, 'random').mockReturnValue(random);
    const [start, moments] = [Date.now(), []];
    backend.on('/refresh', () => (moments.push(Date.now() - start), { status: 503 }));
    watch(auth.refresh());
    await advance(10_000);
    expect(moments).toEqual(expected);
  });

  it('pauses refreshes for one second, doubling to 30, and starts over after a success', async () => {
    const { api, backend } = await expired();
    async function expectPauses(pauses) {
      const mend = backend.on('/refresh', { status: 404 });
      for (const pause of pauses) {
        const before = backend.refreshes;
        await failure(api.get('/me'));
        await advance(pause - 1);
        expect((await failure(api.get('/me'))).code).toBe('ERR_REFRESH_FAILED');
        expect(backend.refreshes).toBe(before + 1);
        await advance(1);
      }
      mend();
      await api.get('/me');
      backend.expire();
    }
    await expectPauses([1000, 2000, 4000, 8000, 16_000, 30_000, 30_000]);
    await expectPauses([1000]);
  });

  it.each([
    ['refresh()', ({ auth }) => auth.refresh()],
    ['setSession()', ({ auth, backend }) => auth.setSession(backend.signIn()).then(backend.expire)],
    ['the online event', (_, page) => page.dispatchEvent(new Event('online'))],
    ['a clock that is set back', () => vi.setSystemTime(Date.now() - 3_600_000)],
  ])('has its pause ended by %s', async (_, end) => {
    const page = new EventTarget();
    vi.stubGlobal('addEventListener', page.addEventListener.bind(page));
    const client = await expired();
    client.backend.once('/refresh', { status: 429, headers: { 'Retry-After': '120' } });
    await failure(client.api.get('/me'));
    await end(client, page);
    expect((await client.api.get('/me')).status).toBe(200);
  });

  it("has its pause ended for the app's own online listener, which may run first", async () => {
    vi.stubGlobal('navigator', { onLine: false });
    const { api, backend } = await expired();
    backend.once('/refresh', { status: 404 });
    await failure(api.get('/me'));
    expect((await failure(api.get('/me'))).code).toBe('ERR_REFRESH_FAILED');
    vi.stubGlobal('navigator', { onLine: true });
    expect((await api.get('/me')).status).toBe(200);
  });

  it('fails no request whose token is still good, even one that waited', async () => {
    useFakeTime();
    const { api, backend } = await signedIn();
    backend.on('/admin', { status: 401 });
    const refresh = backend.hold('/refresh');
    const admin = failure(api.get('/admin'));
    await refresh.arrived;
    const me = api.get('/me');
    refresh.release({ status: 404 });
    expect([(await admin).code, (await me).status]).toEqual(['ERR_REFRESH_FAILED', 200]);
  });
});

describe('Retry-After', () => {
  const inSeconds = (seconds) => new Date(1_800_000_000_000 + seconds * 1000).toUTCString();

  it.each([
    [{ 'Retry-After': '120' }, 120_000],
    [{ 'Retry-After': ' 12.25 ' }, 12_250],
    [{ 'Retry-After': '86400' }, 300_000],
    [{ 'Retry-After': inSeconds(60) }, 60_000],
    [{ 'Retry-After': inSeconds(7260), Date: inSeconds(7200) }, 60_000],
  ])('of %j fails requests at once for %i ms, with no further attempt', async (headers, pause) => {
    const { api, auth, backend } = await expired();
    backend.once('/refresh', { status: 429, headers });
    await failure(api.get('/me'));
    await advance(pause - 1);
    for (let count = 0; count < 10; count++)
      expect((await failure(api.get('/me'))).code).toBe('ERR_REFRESH_FAILED');
    expect([backend.refreshes, auth.getState().status]).toEqual([1, 'authenticated']);
    await advance(1);
    expect((await api.get('/me')).status).toBe(200);
  });

  it('of one second is waited out', async () => {
    const { api, backend } = await expired();
    backend.once('/refresh', { status: 503, headers: { 'Retry-After': '1' } });
    const request = watch(api.get('/me'));
    await advance(999);
    expect(backend.refreshes).toBe(1);
    await advance(1);
    expect(request.value.status).toBe(200);
  });

  it.each(['soon', '-50', '50 s', '50s', '>50', inSeconds(-60)])(
    'of %j is passed over',
    async (value) => {
      const { api, backend } = await expired();
      backend.once('/refresh', { status: 503, headers: { 'Retry-After': value } });
      const request = watch(api.get('/me'));
      await advance(500);
      expect(request.value.status).toBe(200);
    },
  );
});

describe('a refresh that takes too long', () => {
  it('fails its waiters, starts no other, and stores its late tokens', async () => {
    const { api, auth, backend, onError } = await expired();
    const refresh = backend.hold('/refresh');
    const request = watch(api.get('/me'));
    await advance(14_999);
    expect(request.settled).toBe(false);
    await advance(1);
    expect(request.error).toMatchObject({
      code: 'ERR_REFRESH_FAILED',
      message: expect.stringContaining('15000 ms'),
    });
    expect(auth.getState().isRefreshing).toBe(false);
    await advance(14_000);
    expect((await failure(auth.refresh())).code).toBe('ERR_REFRESH_FAILED');
    refresh.release();
    await advance();
    expect([(await api.get('/me')).status, backend.refreshes, onError.mock.calls]).toEqual([
      200,
      1,
      [],
    ]);
    expect([auth.getState().error, vi.getTimerCount()]).toEqual([undefined, 0]);
  });

  it('is aborted after twice the timeout, and the next one may start', async () => {
    const refresh = vi.fn(() => gate().opened);
    const { auth } = await expired({ refresh, refreshTimeoutMs: 1000 });
    watch(auth.refresh());
    await advance(1999);
    const [{ signal }] = refresh.mock.calls[0] as any;
    expect(signal.aborted).toBe(false);
    await advance(1);
    expect(signal.aborted).toBe(true);
    refresh.mockResolvedValueOnce('new');
    await auth.refresh();
    expect(await auth.getAccessToken()).toBe('new');
  });

  it('is reported once, and its abort leaves the error and the next refresh alone', async () => {
    useFakeTime();
    const { api, auth, backend, onError } = await signedIn(
      { refreshTimeoutMs: 1000 },
      createBackend({ lifetime: 600 }),
    );
    backend.on('/refresh', () => gate().opened);
    await advance(580_000);
    await api.get('/me');
    await advance(2000);
    expect([onError.mock.calls.length, auth.getState().error.message]).toEqual([
      1,
      expect.stringContaining('1000 ms'),
    ]);
    await api.get('/me');
    await advance();
    expect(backend.refreshes).toBe(2);
  });

  it('is not retried once it has been aborted, nor joined by its own late failure', async () => {
    const calls = [gate(), gate()];
    const refresh = vi.fn(() => calls[refresh.mock.calls.length - 1].opened);
    const { auth } = await expired({ refresh, refreshTimeoutMs: 1000 });
    watch(auth.refresh());
    await advance(2000);
    watch(auth.refresh());
    calls[0].open({ status: 503, headers: {} });
    await advance(900);
    expect([refresh.mock.calls.length, auth.getState().isRefreshing]).toEqual([2, true]);
  });

  it('honours a Retry-After that comes after the timeout', async () => {
    const { api, backend } = await expired();
    const refresh = backend.hold('/refresh');
    watch(api.get('/me'));
    await advance(16_000);
    refresh.release({ status: 429, headers: { 'Retry-After': '120' } });
    await advance(60_000);
    expect((await failure(api.get('/me'))).message).toContain('429');
    expect(backend.refreshes).toBe(1);
  });

  it('names the mistake of calling the wrapped instance', { tags: 'full-build' }, async () => {
    const { api } = await expired({
      refresh: ({ refreshToken }) => api.post('/refresh', { refreshToken }),
    });
    const request = watch(api.get('/me'));
    await advance(15_000);
    expect(request.error.message).toMatch(/wrapped axios instance.*http argument/);
  });
});

describe('the http that a refresh is given', () => {
  it("has the instance's way to the server, and none of its ways with replies", async () => {
    const backend = createBackend();
    const adapter = vi.fn(backend.adapter);
    const { api, auth } = await signedIn({}, backend, {
      adapter,
      headers: { 'X-App': ['web'], 'Content-Type': 'text/plain', post: { 'X-Post': 'yes' } },
      xsrfHeaderName: 'X-CSRF',
      transformRequest: () => 'mangled',
      transformResponse: () => 'mangled',
      responseType: 'stream',
      validateStatus: () => false,
      timeout: 5,
      cancelToken: new axios.CancelToken((cancel) => cancel()),
    });
    const interceptor = vi.fn((config) => config);
    api.interceptors.request.use(interceptor);
    await auth.refresh();
    const [config] = adapter.mock.calls[0];
    expect(config).toMatchObject({ baseURL: API, xsrfHeaderName: 'X-CSRF', timeout: 0 });
    expect([config.responseType, config.withCredentials, interceptor.mock.calls]).toEqual([
      undefined,
      undefined,
      [],
    ]);
    expect(backend.seen[0].headers).toMatchObject({
      'x-app': 'web',
      'x-post': 'yes',
      'content-type': 'application/json',
    });
    expect(await auth.getAccessToken()).toBe('secret-access-2');
  });

  it('is untouched by global transforms, and reaches other origins', async () => {
    const { transformRequest } = axios.defaults;
    axios.defaults.transformRequest = () => 'mangled';
    onTestFinished(() => void (axios.defaults.transformRequest = transformRequest));
    const elsewhere = createBackend();
    const { auth } = await overHttp(
      { refresh: `${await elsewhere.listen()}/refresh` },
      { allowAbsoluteUrls: false },
    );
    await failure(auth.refresh());
    expect(elsewhere.seen).toMatchObject([{ json: { refreshToken: 'secret-refresh-1' } }]);
  });

  it("keeps the instance's sensitive headers from another origin", async () => {
    const { auth, backend } = await overHttp(
      { origins: () => true },
      { headers: { 'X-Key': 'key' }, sensitiveHeaders: ['X-Key'] },
    );
    backend.on('/refresh', {
      status: 307,
      headers: { location: `${await backend.listen()}/public` },
    });
    await failure(auth.refresh());
    expect(backend.seen.map(({ headers }) => headers['x-key'])).toEqual(['key', undefined]);
  });

  it('does not make a token of a text body that the function passes on', async () => {
    const { auth, backend } = await signedIn({
      refresh: async ({ http }) => (await http.post('/renew')).data,
    });
    backend.on('/renew', { body: 'OK' });
    expect((await failure(auth.refresh())).message).toContain('text that is no JWT');
  });

  it('gives an empty POST no content type', async () => {
    const { auth, backend } = await overHttp({ refresh: ({ http }) => http.post('/renew') });
    backend.on('/renew', { body: { token: 'new' } });
    await auth.refresh();
    expect(backend.seen[0].headers['content-type']).toBeUndefined();
  });

  it('parses replies and throws for a status outside 2xx, as plain axios does', async () => {
    const seen = [];
    async function refresh({ http }) {
      for (const status of [199, 200, 299, 300]) {
        backend.once('/status', { status, body: { status } });
        seen.push(
          await http.get('/status').then(
            ({ data }) => data.status,
            () => 'threw',
          ),
        );
      }
      return 'new';
    }
    const { auth, backend } = await signedIn({ refresh });
    await auth.refresh();
    expect(seen).toEqual(['threw', 200, 299, 'threw']);
  });
});

describe('with nothing to refresh by', () => {
  it.each([
    ['no refresh option', { refresh: undefined }, {}, 'The session is over. Sign in again.'],
    [
      'a URL and no refresh token',
      {},
      { refreshToken: null },
      expect.stringMatching(/no refresh token/),
    ],
  ])('(%s) the token is sent until the server refuses it', async (_, options, reply, message) => {
    const { api, auth, backend, onSessionEnd } = offline(options);
    await auth.setSession({ ...backend.signIn(), ...reply, expiresIn: -1 });
    expect((await api.get('/me')).status).toBe(200);
    expect(await failure(auth.refresh())).toMatchObject({
      code: 'ERR_REFRESH_FAILED',
      message: expect.stringContaining('Nothing to refresh by'),
    });
    backend.expire();
    const error = await failure(api.get('/me'));
    expect(error).toMatchObject({
      code: 'ERR_SESSION_EXPIRED',
      message,
      response: { status: 401 },
    });
    expect([backend.refreshes, onSessionEnd.mock.calls[0][0].reason]).toEqual([0, 'expired']);
  });

  it('a URL and no refresh token end with advice on httpOnly', { tags: 'full-build' }, async () => {
    const { api, auth } = offline();
    await auth.setSession('dead');
    expect((await failure(api.get('/me'))).message).toMatch(/no refresh token.*httpOnly/);
  });

  it("an app's own function is still called", async () => {
    const { api, auth, backend } = offline({ refresh: () => backend.signIn().accessToken });
    await auth.setSession('dead');
    expect((await api.get('/me')).status).toBe(200);
  });

  it('refresh() while signed out calls nothing', async () => {
    const refresh = vi.fn();
    const { auth } = offline({ refresh });
    expect([(await failure(auth.refresh())).code, await auth.getAccessToken()]).toEqual([
      'ERR_SESSION_EXPIRED',
      undefined,
    ]);
    expect([(await auth.restore()).status, refresh.mock.calls]).toEqual(['anonymous', []]);
  });
});

it('keeps the new refresh token of a reply whose access token is unusable', async () => {
  const { api, auth, backend } = await expired();
  backend.once('/refresh', (_, next) => ({ body: { ...next().body, accessToken: 'line\nbreak' } }));
  expect((await failure(api.get('/me'))).message).toContain('cannot go into a header');
  await failure(api.get('/me'));
  expect([backend.refreshes, auth.getState().error.code]).toEqual([1, 'ERR_REFRESH_FAILED']);
  await advance(1000);
  backend.once('/refresh', (_, next) => ({ body: { ...next().body, accessToken: null } }));
  await failure(api.get('/me'));
  await advance(1999);
  await failure(api.get('/me'));
  await advance(1);
  expect([(await api.get('/me')).status, backend.refreshes, backend.reuses]).toEqual([200, 3, 0]);
});

describe.each(['UTC', 'Asia/Tokyo', 'America/Denver'])('Retry-After, on a device in %s', (zone) => {
  // Fake time starts on 15 January 2027, at 08:00 GMT.
  it.each([
    { 'retry-after': 'Fri, 15 Jan 2027 08:01:00 GMT' },
    { 'retry-after': 'Friday, 15-Jan-27 08:01:00 GMT' },
    { 'retry-after': 'Fri Jan 15 08:01:00 2027' },
    { 'retry-after': 'Fri Feb  5 08:01:00 2027', date: 'Fri, 05 Feb 2027 08:00:00 GMT' },
    { 'retry-after': 'Friday, 05-Feb-27 08:01:00 GMT', date: 'Fri Feb  5 08:00:00 2027' },
  ])('pauses for a minute with %j', async (headers) => {
    vi.stubEnv('TZ', zone);
    onTestFinished(() => void vi.unstubAllEnvs());
    useFakeTime();
    const { api, backend } = await signedIn();
    backend.expire();
    backend.once('/refresh', { status: 429, headers });
    const first = api.get('/me').catch(({ code }) => code);
    await advance(59_000);
    expect(await first).toBe('ERR_REFRESH_FAILED');
    expect((await failure(api.get('/me'))).code).toBe('ERR_REFRESH_FAILED');
    await advance(1000);
    expect((await api.get('/me')).data.user).toBe('first');
  });
});
