import { createAuthFetch } from 'axios-auth-client';
import { describe, expect, it, vi } from 'vitest';
import { createBackend, gate } from '../../support/backend.js';
import {
  API,
  failure,
  muteConsole,
  offline,
  overHttp,
  signedIn,
  times,
} from '../../support/client.js';

async function live(options = {}) {
  const client = await overHttp(options);
  return { ...client, authFetch: createAuthFetch(client.auth), url: `${client.baseURL}/items` };
}

async function spied(options = {}, answer: any = () => new Response()) {
  const fetch = vi.fn<any>(async () => answer());
  const client = await signedIn(options);
  return { ...client, fetch, authFetch: createAuthFetch(client.auth, { fetch } as any) };
}

describe('createAuthFetch', () => {
  it('shares one refresh with axios', async () => {
    const { api, authFetch, backend, url } = await live();
    backend.expire();
    const responses = await Promise.all([
      ...times(10, () => authFetch(url)),
      ...times(10, () => api.get('/me')),
    ]);
    expect([responses.every(({ status }) => status === 200), backend.refreshes]).toEqual([true, 1]);
  });

  const init = { method: 'post', body: 'payload', headers: { 'X-App': 'web' } };
  it.each([
    ['a string', (url) => [url, init]],
    ['a URL', (url) => [new URL(url), init]],
    ['a Request', (url) => [new Request(url, init)]],
    ['a Request as the init', (url) => [url, new Request(`${url}/old`, init)]],
    [
      'a Request and an init',
      (url) => [new Request(url, { method: 'PUT', headers: { 'X-App': 'no' } }), init],
    ],
    [
      'a Request with a stream',
      (url) => [
        new Request(url, { ...init, body: new Blob(['payload']).stream(), duplex: 'half' } as any),
      ],
    ],
  ])('replays %s, and leaves the response unread', async (_, make) => {
    const shouldRefresh = vi.fn(
      async (response) => (await response.json()).error === 'invalid_token',
    );
    const { authFetch, backend, url } = await live({ shouldRefresh });
    backend.expire();
    const response = await authFetch(...(make(url) as [any]));
    expect([response.bodyUsed, (await response.json()).body]).toEqual([false, 'payload']);
    expect(backend.calls('/items')).toMatchObject(
      times(2, () => ({ method: 'POST', headers: { 'x-app': 'web' } })),
    );
    expect(shouldRefresh.mock.calls[0][0]).toMatchObject({ status: 401, method: 'POST', url });
  });

  it('lets a hook read the body of a 200, as often as it likes', async () => {
    const shouldRefresh = async ({ json }) => !!(await json())?.errors && !!(await json())?.errors;
    const { authFetch, backend, url } = await live({ shouldRefresh });
    backend.once('/items', { body: { errors: ['expired'] } });
    expect([(await (await authFetch(url)).json()).user, backend.refreshes]).toEqual(['first', 1]);
  });

  it('does not send a stream body twice', async () => {
    const { authFetch, backend, url } = await live();
    backend.expire();
    const upload = { method: 'POST', body: new Blob(['payload']).stream(), duplex: 'half' };
    expect((await failure(authFetch(url, upload))).code).toBe('ERR_BODY_CONSUMED');
  });

  it('resolves with a second 401, and with that of a visitor', async () => {
    const { auth, authFetch, backend, url } = await live();
    backend.on('/items', { status: 401, body: 'no' });
    expect(await (await authFetch(url)).text()).toBe('no');
    await auth.logout();
    expect([(await authFetch(url)).status, backend.calls('/items').length]).toEqual([401, 3]);
  });

  it("rejects with the request's own 401 when the session is over, and with none in an outage", async () => {
    const { auth, authFetch, backend, url } = await live();
    backend.revokeAll();
    backend.once('/refresh', { status: 404 });
    const outage = await failure(authFetch(url));
    expect([outage.code, outage.response]).toEqual(['ERR_REFRESH_FAILED', undefined]);
    await auth.setSession({ accessToken: 'dead', refreshToken: 'dead' });
    const { code, response } = await failure(authFetch(url));
    expect([code, response.status, response.data]).toEqual([
      'ERR_SESSION_EXPIRED',
      401,
      { error: 'invalid_token' },
    ]);
    expect(response.headers.get('content-type')).toBe('application/json');
  });

  it('rejects as fetch does for a network failure or a bad URL', async () => {
    const shouldRefresh = vi.fn(
      async ({ status, headers, json }) => !!(status || headers.get('date') || (await json())),
    );
    const { authFetch, backend, url } = await live({ shouldRefresh });
    backend.on('/items', 'drop');
    for (const target of [url, '/relative', 'https://[broken'])
      await expect(authFetch(target)).rejects.toThrow(TypeError);
    expect(shouldRefresh.mock.settledResults).toEqual([{ type: 'fulfilled', value: false }]);
  });

  it.each(['init', 'Request'])('honours the signal of the %s while it waits', async (where) => {
    const { authFetch, backend, url } = await live();
    backend.expire();
    const refresh = backend.hold('/refresh');
    const controller = new AbortController();
    const { signal } = controller;
    const aborted = failure(
      where === 'init' ? authFetch(url, { signal }) : authFetch(new Request(url, { signal })),
    );
    const other = authFetch(url, { signal: new AbortController().signal });
    await refresh.arrived;
    controller.abort('enough');
    expect([await aborted, await failure(authFetch(url, { signal }))]).toEqual([
      'enough',
      'enough',
    ]);
    refresh.release();
    expect((await other).status).toBe(200);
  });

  it('honours a signal before and during the send, which is no network failure', async () => {
    const controller = new AbortController();
    const shouldRefresh = vi.fn();
    const { authFetch, fetch } = await spied(
      { shouldRefresh },
      () => (controller.abort(), Promise.reject('aborted')),
    );
    expect(await failure(authFetch(API, { signal: controller.signal }))).toBe('aborted');
    expect((await failure(authFetch(API, { signal: controller.signal }))).name).toBe('AbortError');
    expect([fetch.mock.calls.length, shouldRefresh.mock.calls]).toEqual([1, []]);
  });

  it('resolves a relative URL against the page, not the baseURL', async () => {
    const headers = vi.fn(() => ({ 'X-Token': 'token' }));
    const { authFetch, fetch } = await spied({ headers });
    for (const page of ['https://app.example/', `${API}/app/`]) {
      vi.stubGlobal('location', new URL(page));
      await authFetch('me?a=1');
    }
    expect(fetch.mock.calls.map(([url, init]: any) => [url, init.headers.get('x-token')])).toEqual([
      ['me?a=1', null],
      ['me?a=1', 'token'],
    ]);
    expect(headers.mock.calls).toMatchObject([[{ method: 'GET', url: `${API}/app/me?a=1` }]]);
  });

  it('sends to the URL that it checked, though the object changes while it waits', async () => {
    const signing = gate();
    const { authFetch, fetch } = await spied({ headers: () => signing.opened });
    const url = new URL(API);
    const request = authFetch(url);
    url.host = 'other.example';
    signing.open({});
    await request;
    expect(fetch.mock.calls[0][0]).toBe(`${API}/`);
  });

  it("passes on the init's other fields, and a Request's referrer policy", async () => {
    const { authFetch, fetch } = await spied();
    await authFetch(new Request(API, { referrerPolicy: 'no-referrer' }), { cache: 'no-store' });
    expect(fetch.mock.calls[0][1]).toMatchObject({
      cache: 'no-store',
      referrerPolicy: 'no-referrer',
    });
    expect(fetch.mock.calls[0][1]).not.toHaveProperty('credentials');
  });

  it("leaves a request's own Authorization alone", async () => {
    muteConsole('warn');
    const { authFetch, backend, url } = await live();
    expect((await authFetch(url, { headers: { Authorization: 'Bearer own' } })).status).toBe(401);
    expect(backend.seen.map(({ headers }) => headers.authorization)).toEqual(['Bearer own']);
  });

  it('does not take an empty Authorization for one of its own', async () => {
    const { authFetch, url } = await live();
    expect((await authFetch(url, { headers: { Authorization: '' } })).status).toBe(200);
  });

  it('leaves a URL that it cannot parse to fetch, and adds nothing', async () => {
    const { authFetch, fetch } = await spied();
    await authFetch('https://[broken', { method: 'POST' });
    expect(fetch.mock.calls).toEqual([['https://[broken', { method: 'POST' }]]);
  });

  it("leaves a visitor's 401 readable after trying the HttpOnly cookie", async () => {
    const { auth, backend } = offline({ httpOnly: 'both' }, createBackend({ httpOnly: 'both' }));
    const response = await createAuthFetch(auth, { fetch: backend.fetch })(`${API}/me`);
    expect([await response.json(), backend.refreshes]).toEqual([{ error: 'invalid_token' }, 1]);
  });

  it('gives a hook no JSON for a body that breaks off, and leaves that error to the caller', async () => {
    const shouldRefresh = vi.fn(({ json }) => json());
    const body = new ReadableStream({ pull: (stream) => stream.error(new Error('cut off')) });
    const { authFetch } = await spied({ shouldRefresh }, () => new Response(body));
    await expect((await authFetch(API)).text()).rejects.toThrow('cut off');
    expect(shouldRefresh.mock.settledResults).toEqual([{ type: 'fulfilled', value: undefined }]);
  });

  it('takes no 401 and no token from an origin that a redirect led to', async () => {
    const tokensFromResponse = vi.fn();
    const { authFetch, backend, url } = await live({ tokensFromResponse });
    const elsewhere = createBackend();
    backend.on('/items', { status: 302, headers: { location: await elsewhere.listen() } });
    expect((await authFetch(url)).status).toBe(401);
    expect([
      elsewhere.seen[0].headers.authorization,
      backend.refreshes,
      tokensFromResponse.mock.calls,
    ]).toEqual([undefined, 0, []]);
  });

  it('does not hold back an event stream for a hook that reads bodies', async () => {
    const events = new Response(new ReadableStream(), {
      headers: { 'content-type': 'text/event-stream' },
    });
    const { authFetch } = await spied(
      { shouldRefresh: async (response) => !!(await response.json()) },
      () => events,
    );
    expect(await authFetch(API)).toBe(events);
  });

  it.each([
    [[API], 'include'],
    [[new Request(API)], 'include'],
    [[new Request(API, { credentials: 'omit' })], undefined],
    [[API, { credentials: 'same-origin' }], 'same-origin'],
    [['https://other.example'], undefined],
  ])('with httpOnly, gives %j the credentials %s', async (args, expected) => {
    const { authFetch, fetch } = await spied({ httpOnly: 'both' });
    await authFetch(...(args as [any]));
    expect((fetch.mock.calls[0][1] as any).credentials).toBe(expected);
  });

  it('may replace the global fetch, and follows one that is patched later', async () => {
    const { authFetch, url } = await live();
    vi.stubGlobal('fetch', authFetch);
    expect((await fetch(url)).status).toBe(200);
    vi.stubGlobal('fetch', async () => new Response('patched'));
    expect(await (await authFetch(url)).text()).toBe('patched');
  });

  it('names a wrong argument', { tags: 'full-build' }, () => {
    const { api, auth } = offline();
    for (const wrong of [api, {}, undefined])
      expect(() => createAuthFetch(wrong as any)).toThrow(
        'auth must be what createAuthClient returned',
      );
    expect(() => createAuthFetch(auth, { fetch: true } as any)).toThrow('"fetch"');
  });
});

const reason = new Error('The user left.');

describe.each([
  ['no reason, as in older React Native', undefined, { name: 'AbortError' }],
  ['a reason', reason, reason],
])('authFetch, aborted by a signal with %s', (_, value, expected) => {
  async function setUp() {
    const { auth, backend } = await signedIn();
    const controller = new AbortController();
    const signal = Object.defineProperty(controller.signal, 'reason', { value });
    const authFetch = createAuthFetch(auth, { fetch: backend.fetch });
    return { backend, controller, send: () => failure(authFetch(`${API}/me`, { signal })) };
  }

  it('rejects with an error before it sends', async () => {
    const { backend, controller, send } = await setUp();
    controller.abort();
    expect(await send()).toMatchObject(expected);
    expect(backend.seen).toEqual([]);
  });

  it('rejects with an error while it waits for a refresh', async () => {
    const { backend, controller, send } = await setUp();
    backend.expire();
    const held = backend.hold('/refresh');
    const request = send();
    await held.arrived;
    controller.abort();
    expect(await request).toBeInstanceOf(Error);
    expect(await request).toMatchObject(expected);
    held.release();
  });
});
