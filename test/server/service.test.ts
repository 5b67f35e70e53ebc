import { inspect } from 'node:util';
import axios from 'axios';
import { AuthError, createAuthFetch } from 'axios-auth-client';
import { createServiceClient } from 'axios-auth-client/server';
import { beforeEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { createBackend } from '../support/backend.js';
import { advance, API, failure, times, useFakeTime, watch } from '../support/client.js';

beforeEach(useFakeTime);

const CREDENTIALS = {
  tokenUrl: 'https://login.example.com/token',
  clientId: 'billing',
  clientSecret: 'a secret',
};

function serviceOn(options: any = CREDENTIALS, defaults = {}) {
  const backend = createBackend({ lifetime: 300 });
  const grant = () => ({ body: { access_token: backend.signIn('billing').accessToken } });
  const recover = () => backend.on('/token', grant);
  recover();
  const api = axios.create({ baseURL: API, adapter: backend.adapter, ...defaults });
  const onError = vi.fn();
  const service = createServiceClient(api, { onError, ...options });
  onTestFinished(service.dispose);
  const get = (config?) => api.get('/invoices', config).then(({ data }) => data.user);
  return {
    backend,
    api,
    service,
    get,
    grant,
    recover,
    onError,
    calls: () => backend.calls('/token'),
  };
}

describe('a service', () => {
  it('shares one call among 1,000 concurrent requests, and makes none before', async () => {
    const { service, api, get, calls } = serviceOn();
    await advance(1000);
    expect(calls()).toEqual([]);
    expect(new Set(await Promise.all(times(1000, () => get())))).toEqual(new Set(['billing']));
    expect(calls()).toHaveLength(1);
    expect(service.axios).toBe(api);
  });

  it("asks by the client credentials grant, without the API's own password", async () => {
    const options = { ...CREDENTIALS, params: { scope: 'invoices' } };
    const { get, calls } = serviceOn(options, { headers: { Cookie: 'gateway=key' } });
    await get();
    const [{ body, headers }] = calls();
    expect(Object.fromEntries(new URLSearchParams(body))).toEqual({
      grant_type: 'client_credentials',
      scope: 'invoices',
    });
    expect(headers.authorization).toBe(`Basic ${btoa('billing:a+secret')}`);
    expect(headers.cookie).toBeUndefined();
  });

  const ZOOM = { grant_type: 'account_credentials', account_id: '7' };
  const FIXED = { grant_type: 'refresh_token', refresh_token: 'never-rotated' };
  it.each([
    ['a grant_type', ZOOM, ZOOM],
    ["a function's grant_type", async () => ZOOM, ZOOM],
    ['a refresh_token', FIXED, FIXED],
    [
      'no empty field',
      { grant_type: undefined, scope: null },
      { grant_type: 'client_credentials' },
    ],
  ])('sends %s from its params', async (_, params, sent) => {
    const { get, calls } = serviceOn({ ...CREDENTIALS, params });
    await get();
    expect(Object.fromEntries(new URLSearchParams(calls()[0].body))).toEqual(sent);
  });

  it('logs in by getToken, with readReply and headers', async () => {
    const getToken = vi.fn(({ http }) => http.post('/login'));
    const { backend, api } = serviceOn({
      getToken,
      readReply: ({ ticket }) => ({ accessToken: ticket }),
      headers: ({ accessToken }) => ({ 'X-Ticket': accessToken }),
    });
    backend.on('/login', { body: { ticket: 'the-ticket' } });
    await api.get('/public');
    expect(backend.calls('/public')[0].headers['x-ticket']).toBe('the-ticket');
    expect(Object.keys(getToken.mock.calls[0][0])).toEqual(['http', 'signal']);
  });

  it("never has another service's token", async () => {
    const [one, other] = ['one', 'other'].map(
      (token) => serviceOn({ getToken: () => token }).service,
    );
    expect(await Promise.all([one.getAccessToken(), other.getAccessToken()])).toEqual([
      'one',
      'other',
    ]);
  });

  it('replaces a refused token once, and replays', async () => {
    const onEvent = vi.fn();
    const { backend, get, calls } = serviceOn({ ...CREDENTIALS, onEvent });
    await get();
    backend.expire();
    await Promise.all(times(20, () => get()));
    expect(calls()).toHaveLength(2);
    expect(onEvent).toHaveBeenCalledWith({ type: 'refresh-start', reason: 'refused' });
  });

  it('lets shouldRefresh say what a refusal is', async () => {
    const { backend, get, calls } = serviceOn({
      ...CREDENTIALS,
      shouldRefresh: ({ status }) => status === 419,
    });
    backend.once('/invoices', { status: 419 });
    expect(await get()).toBe('billing');
    expect(calls()).toHaveLength(2);
  });

  it('gets no more tokens for a route that refuses each', async () => {
    const { backend, get, calls } = serviceOn();
    backend.on('/invoices', { status: 401 });
    for (let count = 0; count < 10; count++)
      expect((await failure(get())).response.status).toBe(401);
    expect(calls()).toHaveLength(2);
  });

  it('renews before its token expires, with no request waiting and no timer between', async () => {
    const { service, calls } = serviceOn();
    const first = await service.getAccessToken();
    await advance(280_000);
    expect(vi.getTimerCount()).toBe(0);
    expect(await service.getAccessToken()).toBe(first);
    await advance();
    expect(await service.getAccessToken()).not.toBe(first);
    expect(calls()).toHaveLength(2);
  });

  it('sends its token to its origins alone, and leaves a foreign bearer alone', async () => {
    const { backend, api, get, calls } = serviceOn();
    await get();
    await api.get('https://other.example.com/public');
    expect(backend.calls('/public')[0].headers.authorization).toBeUndefined();
    vi.spyOn(console, 'warn').mockImplementation(() => {});
    await failure(get({ headers: { Authorization: 'Bearer of-a-user' } }));
    expect(backend.calls('/invoices')).toHaveLength(2);
    expect(calls()).toHaveLength(1);
  });

  it('serves fetch', async () => {
    const { backend, service } = serviceOn();
    expect(
      (await createAuthFetch(service, { fetch: backend.fetch })(`${API}/invoices`)).status,
    ).toBe(200);
  });
});

describe('a service that gets no token', () => {
  it('says so clearly for a wrong secret, pauses for longer each time, and recovers', async () => {
    const { backend, get, calls, recover } = serviceOn();
    backend.on('/token', { status: 401, body: { error: 'invalid_client' } });
    const error = await failure(get());
    expect(error).toBeInstanceOf(AuthError);
    expect(error).toMatchObject({
      code: 'ERR_REFRESH_FAILED',
      message:
        'The service got no token (status 401, invalid_client). Check tokenUrl, clientId, clientSecret and params.',
    });
    expect(inspect(error, { depth: 9 })).not.toMatch(/a[ +]secret|Basic /);

    for (let second = 0; second < 120; second++) await advance(1000).then(() => failure(get()));
    // At 0, 1, 3, 7, 15, 31, 61 and 91 seconds.
    expect(calls()).toHaveLength(8);
    recover();
    await advance(30_000);
    expect(await get()).toBe('billing');
  });

  it.each([
    ['a refusal', { status: 400, body: { error: 'invalid_grant' } }],
    ['an outage', { status: 503 }],
    ['a dead connection', 'drop'],
    ['a reply with no token', { body: { hello: true } }],
  ])('recovers from %s', async (_, answer) => {
    const { backend, get, recover } = serviceOn();
    backend.on('/token', answer);
    const request = watch(get());
    await advance(5000);
    expect(request.error.code).toBe('ERR_REFRESH_FAILED');
    expect(backend.calls('/invoices')).toEqual([]);
    recover();
    expect(await get()).toBe('billing');
  });

  it('waits as long as Retry-After asks', async () => {
    const { backend, get, calls } = serviceOn();
    backend.on('/token', { status: 429, headers: { 'retry-after': '20' } });
    await failure(get());
    await advance(19_000);
    await failure(get());
    expect(calls()).toHaveLength(1);
  });

  it('goes on with a token that is still good, and tells onError once', async () => {
    const { backend, get, onError } = serviceOn();
    await get();
    backend.on('/token', { status: 503 });
    await advance(275_000);
    expect(await Promise.all([get(), get()])).toEqual(['billing', 'billing']);
    await advance(5000);
    expect(onError).toHaveBeenCalledOnce();
  });

  it('gives up on a call that hangs, and makes another while that is still out', async () => {
    const { backend, get, recover } = serviceOn();
    backend.on('/token', () => new Promise(() => {}));
    const request = watch(get());
    await advance(15_000);
    expect(request.error.message).toBe('The service got no token within 15000 ms.');
    recover();
    await advance(1000);
    expect(await get()).toBe('billing');
  });

  it('recovers where the runtime has dropped a call and its timers', async () => {
    const { backend, get, recover } = serviceOn();
    backend.on('/token', () => new Promise(() => {}));
    watch(get());
    await advance();
    vi.clearAllTimers();
    recover();
    await advance(16_000);
    expect(await get()).toBe('billing');
  });

  it('times out a getToken that waits for itself', async () => {
    const { api, get } = serviceOn({ getToken: vi.fn(() => api.post('/login')) });
    const request = watch(get());
    await advance(15_000);
    expect(request.error.code).toBe('ERR_REFRESH_FAILED');
  });

  it('fails its waiters and aborts its call on dispose()', async () => {
    let signal;
    const { service, get } = serviceOn({
      getToken: (call) => new Promise(() => ({ signal } = call)),
    });
    const request = failure(get());
    await advance();
    service.dispose();
    expect((await request).message).toMatch(/disposed/);
    expect(signal.aborted).toBe(true);
    expect((await failure(get())).response.status).toBe(401);
  });
});

it.each([
  ['options', undefined],
  ['option "tokenUrl"', {}],
  ['option "clientSecret"', { ...CREDENTIALS, clientSecret: undefined }],
  ['option "params"', { ...CREDENTIALS, params: 'scope=all' }],
  ['option "getToken"', { getToken: 'a token' }],
  ['option "tokenUrl"', { ...CREDENTIALS, getToken: () => 'a token' }],
  ['option "store"', { ...CREDENTIALS, store: {} }],
  ['option "origins"', { ...CREDENTIALS, origins: ['api.example.com'] }],
])('createServiceClient names a wrong %s', (name, options: any) => {
  const creating = () => createServiceClient(axios.create(), options);
  expect(creating).toThrow(TypeError);
  expect(creating).toThrow(`${name} must be`);
});
