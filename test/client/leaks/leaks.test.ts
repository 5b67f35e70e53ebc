import { text } from 'node:stream/consumers';
import { inspect } from 'node:util';
import axios from 'axios';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { listen } from '../../../examples/api/listen.js';
import { createBackend } from '../../support/backend.js';
import { API, failure, muteConsole, overHttp, signedIn } from '../../support/client.js';

const lastToken = (backend) => backend.seen.at(-1).headers.authorization;

async function getsToken(url, options = {}, defaults = {}, config = {}) {
  const adapter = vi.fn(async (config) => ({ status: 200, headers: {}, config }));
  const { api } = await signedIn(options, undefined, { adapter, ...defaults });
  await api.get(url, config);
  return adapter.mock.calls[0][0].headers.has('Authorization');
}

describe('origins', () => {
  it.each([
    ['/me', true],
    ['', true],
    ['me?next=https://other.example', true],
    ['https://API.example.com:443/me', true],
    ['https://other.example/me', false],
    ['HTTPS://other.example/me', false],
    ['//other.example/me', false],
    ['http://api.example.com/me', false],
    ['https://api.example.com:8443/me', false],
    ['https://api.example.com.other.example/me', false],
    ['https://api.example.com@other.example/me', false],
    ['https://sub.api.example.com/me', false],
    ['my-app+v1.0://api.example.com/me', false],
    ['https://[broken/me', false],
  ])('%j gets the token: %s', async (url, expected) => {
    expect(await getsToken(url)).toBe(expected);
  });

  it("follow a request's own baseURL", async () => {
    expect(await getsToken('/me', {}, {}, { baseURL: 'https://other.example' })).toBe(false);
  });

  it('follow axios in putting an absolute URL under the baseURL', async () => {
    const config = { allowAbsoluteUrls: false };
    expect(await getsToken('https://other.example/me', {}, {}, config)).toBe(true);
    expect(
      await getsToken(`${API}/me`, {}, {}, { ...config, baseURL: 'https://other.example' }),
    ).toBe(false);
  });

  it.each([
    [`${API}/v1//`, '/me', `${API}/v1/me`],
    [`${API}/v1`, 'a/b', `${API}/v1/a/b`],
    [`${API}/v1`, undefined, `${API}/v1`],
  ])('join %s and %s as axios does', async (baseURL, url, expected) => {
    const headers = vi.fn(() => ({}));
    await getsToken(url, { headers }, { baseURL });
    expect(headers).toHaveBeenCalledWith(expect.objectContaining({ url: expected }));
  });

  it("default to the page's, and not to that of its <base>", async () => {
    vi.stubGlobal('location', new URL('https://app.example/page'));
    expect(await getsToken('https://app.example/me', {}, { baseURL: undefined })).toBe(true);
    expect(await getsToken('https://app.example/me', {}, { baseURL: '/api' })).toBe(true);
    expect(await getsToken('/\\other.example/me', {}, { baseURL: undefined })).toBe(false);
    vi.stubGlobal('document', { baseURI: 'https://cdn.example/' });
    expect(await getsToken('/me', {}, { baseURL: undefined })).toBe(false);
  });

  it('tell apart two hosts of a scheme that has no origin', async () => {
    expect(await getsToken('/me', {}, { baseURL: 'capacitor://localhost' })).toBe(true);
    expect(await getsToken('other://host/me', {}, { baseURL: 'capacitor://localhost' })).toBe(
      false,
    );
  });

  it('take relative URLs for the API where there is no page', async () => {
    expect(await getsToken('/me', {}, { baseURL: undefined })).toBe(true);
    expect(await getsToken(`${API}/me`, {}, { baseURL: undefined })).toBe(false);
    expect(await getsToken(`${API}/me`, {}, { baseURL: 'https://[broken' })).toBe(false);
  });

  it('refuse an async function, whose promise would be a yes', async () => {
    await expect(
      getsToken('https://other.example', { origins: async () => false }),
    ).rejects.toThrow('"origins" must be a function that is not async');
  });

  it.each(['/', '//', 'https://'])(
    'are not taken from the baseURL %s, which a path can lead away from',
    async (baseURL) => {
      vi.stubGlobal('location', new URL(API));
      expect(await getsToken('\\other.example', { origins: [API] }, { baseURL })).toBe(false);
    },
  );

  it('follow a <base> that is added later', async () => {
    vi.stubGlobal('location', new URL(API));
    const { api, backend } = await signedIn({}, undefined, { baseURL: '/api' });
    await api.get('/me');
    vi.stubGlobal('document', { baseURI: 'https://other.example/' });
    await api.get('/public');
    expect(lastToken(backend)).toBeUndefined();
  });

  it('may be told by their path, in a function', async () => {
    const origins = (url) => url.pathname === '/private';
    expect([
      await getsToken('/private', { origins }),
      await getsToken('/open', { origins }),
    ]).toEqual([true, false]);
  });

  it('follow a baseURL that is set later', async () => {
    const { api, backend } = await signedIn();
    await api.get('/me');
    api.defaults.baseURL = 'https://eu.example.com';
    await api.get('/me');
    await api.get(`${API}/public`);
    expect(lastToken(backend)).toBeUndefined();
  });

  it.each([[['https://Other.example:443/']], [(url) => url.host === 'other.example']])(
    'are replaced by the option (%s)',
    async (origins) => {
      expect(await getsToken('https://other.example/me', { origins })).toBe(true);
      expect(await getsToken('/me', { origins })).toBe(false);
    },
  );
});

describe('a redirect to another origin', () => {
  it('carries no token header there, and its 401 starts no refresh', async () => {
    const beforeRedirect = vi.fn();
    const headers = ({ accessToken }) => ({ 'X-Token': accessToken });
    const { api, backend } = await overHttp(
      { headers },
      { beforeRedirect, headers: { 'X-Other': 'kept' } },
    );
    const elsewhere = createBackend();
    backend.on('/file', { status: 302, headers: { location: `${await elsewhere.listen()}/file` } });
    expect((await failure(api.get('/file'))).response.status).toBe(401);
    expect(elsewhere.seen.map(({ headers }) => [headers['x-token'], headers['x-other']])).toEqual([
      [undefined, 'kept'],
    ]);
    expect([backend.refreshes, beforeRedirect.mock.calls.length]).toEqual([0, 1]);
  });

  it('is told from one within the API', async () => {
    const { api, backend } = await overHttp();
    backend.on('/old', { status: 302, headers: { location: '/new' } });
    backend.expire();
    expect((await api.get('/old')).data.path).toBe('/new');
  });

  it('is seen through the xhr adapter too', async () => {
    const request = { open() {}, responseURL: 'https://other.example/file' };
    const adapter = vi.fn(async (config) => ({ status: 401, headers: {}, config, request }));
    const { api } = await signedIn({}, undefined, { adapter });
    expect([(await api.get('/file')).status, adapter.mock.calls.length]).toEqual([401, 1]);
  });
});

describe('credentials that the client did not add', () => {
  it.each([
    ['the top level', (headers) => (headers.Authorization = 'Bearer stale')],
    ['common', (headers) => (headers.common.authorization = 'Bearer stale')],
    [
      'the method',
      (headers) => (headers.get.Authorization = headers.post.Authorization = 'Bearer stale'),
    ],
  ])('are replaced if they come from %s of the defaults', async (_, leave) => {
    const { api, auth, backend } = await signedIn();
    leave(api.defaults.headers);
    const before = JSON.stringify(api.defaults);
    backend.expire();
    await api.get('/me');
    expect(backend.calls('/refresh')[0].headers.authorization).toBeUndefined();
    await auth.logout();
    await api.get('/public');
    expect(lastToken(backend)).toBeUndefined();
    await api.get('https://other.example/public');
    expect([lastToken(backend), JSON.stringify(api.defaults)]).toEqual(['Bearer stale', before]);
  });

  it('are replaced if they come from the default auth option, unless the token goes elsewhere', async () => {
    const defaults = { auth: { username: 'gate', password: 'way' } };
    const bearer = await overHttp({}, defaults);
    bearer.backend.expire();
    await bearer.api.get('/me');
    expect(bearer.backend.calls('/refresh')[0].headers.authorization).toBeUndefined();
    const custom = await overHttp({ headers: () => ({ 'X-Token': 'token' }) }, defaults);
    await custom.api.get('/public');
    expect(custom.backend.seen[0].headers).toMatchObject({
      'x-token': 'token',
      authorization: `Basic ${btoa('gate:way')}`,
    });
  });

  it('stay beside a custom header if they are a default of another scheme', async () => {
    const defaults = { headers: { Authorization: 'Basic bearer' } };
    const { api, backend } = await signedIn({ headers: () => ({}) }, undefined, defaults);
    await api.get('/public');
    expect(lastToken(backend)).toBe('Basic bearer');
  });

  it.each([
    [{ headers: { authorization: 'Basic own' } }, 'Basic own'],
    [{ headers: { Authorization: false } }, undefined],
    [{ auth: { username: 'own', password: 'way' } }, `Basic ${btoa('own:way')}`],
    [{ auth: { username: 'gate', password: 'own' } }, `Basic ${btoa('gate:own')}`],
  ])(
    "are left alone, and start no refresh, if they are the request's own: %j",
    async (config, sent) => {
      const warn = muteConsole('warn');
      const defaults = 'auth' in config ? { auth: { username: 'gate', password: 'way' } } : {};
      const { api, backend } = await overHttp({}, defaults);
      expect((await failure(api.get('/me', config as any))).response.status).toBe(401);
      expect(backend.seen.map(({ headers }) => headers.authorization)).toEqual([sent]);
      expect(warn).not.toHaveBeenCalled();
    },
  );

  it.each([{ Authorization: '' }, { 'Proxy-Authorization': 'x' }, { 'Authorization-Id': 'x' }])(
    'are not seen in %j',
    async (headers) => {
      expect((await (await signedIn()).api.get('/me', { headers })).status).toBe(200);
    },
  );
});

describe('warnings', () => {
  it('tell once of a 401 from an origin that got no token', { tags: 'full-build' }, async () => {
    const warn = muteConsole('warn');
    const { api, auth, backend } = await signedIn();
    await api.get('https://other.example/public');
    await failure(api.get('https://other.example/me', { skipAuth: true }));
    await failure(
      api.get('https://other.example/me', { headers: { Authorization: 'Bearer theirs' } }),
    );
    await auth.logout();
    await failure(api.get('https://other.example/me'));
    expect(warn).not.toHaveBeenCalled();
    await auth.setSession(backend.signIn());
    await failure(api.get('https://other.example/me'));
    await failure(api.get('https://other.example/me'));
    expect(warn).toHaveBeenCalledExactlyOnceWith(
      expect.stringMatching(/https:\/\/other.example.*origins/),
    );
    expect(backend.refreshes).toBe(0);
  });

  it(
    "tell once of a 401 for a request's own bearer, apart from the other warnings",
    { tags: 'full-build' },
    async () => {
      const warn = muteConsole('warn');
      const { api, backend } = await signedIn();
      for (const url of ['/a', '/b'])
        await failure(api.get(url, { headers: { Authorization: 'Bearer old' } }));
      expect(warn).toHaveBeenCalledExactlyOnceWith(expect.stringContaining('old interceptor'));
      expect([lastToken(backend), backend.refreshes]).toEqual(['Bearer old', 0]);
      await failure(api.get('https://other.example/me'));
      expect(warn).toHaveBeenCalledTimes(2);
    },
  );

  it.each([
    ['http://api.example.com', 1],
    ['http://localhost.example.com', 1],
    ['http://notlocalhost', 1],
    ['http://127.0.0.1.example.com', 1],
    ['https://api.example.com', 0],
    ['http://localhost:3000', 0],
    ['http://api.localhost', 0],
    ['http://127.0.0.10', 0],
    ['http://[::1]:3000', 0],
  ])('tell of a token sent to %s %i time(s)', async (baseURL, count) => {
    const warn = muteConsole('warn');
    const { api } = await signedIn({}, undefined, { baseURL });
    await Promise.all([api.get('/a'), api.get('/b')]);
    expect(warn.mock.calls).toEqual(Array(count).fill([expect.stringContaining('plain HTTP')]));
  });
});

describe.each(['http', 'fetch'])('what is logged holds no token (%s)', (adapter) => {
  function expectNoToken(value) {
    const logged =
      inspect(value, { depth: null }) + JSON.stringify(value.toJSON ? value : value.config);
    expect(logged).not.toContain('secret-');
    expect(inspect(value.cause, { depth: null, showHidden: true })).not.toContain('secret-');
  }
  const echo = (status) => (request) => ({ status, body: { error: request.body } });

  it.each([
    ['a 500', (backend) => backend.on('/me', { status: 500 })],
    ['a second 401', (backend) => backend.on('/me', { status: 401 })],
    ['a dropped connection', (backend) => backend.on('/me', 'drop')],
    ['a refused refresh', (backend) => backend.on('/refresh', echo(400))],
    ['a failed refresh', (backend) => backend.on('/refresh', echo(404))],
    [
      'a reply with the wrong field',
      (backend) => backend.on('/refresh', { body: { key: 'secret-1' } }),
    ],
  ])('after %s', async (_, arrange) => {
    const { api, auth, backend } = await overHttp({}, { adapter });
    backend.expire();
    arrange(backend);
    expectNoToken(await failure(api.get('/me')));
    expect(inspect([auth, auth.getState()], { depth: null })).not.toContain('secret-');
  });

  it('after a success, whose request is still there', async () => {
    const response = await (await overHttp({}, { adapter })).api.get('/me');
    expectNoToken(response);
    expect(response.request.method).toBe('GET');
  });

  it('after a failed stream download', async () => {
    const { api, backend } = await overHttp({}, { adapter });
    backend.on('/file', { status: 500, body: 'sorry' });
    expectNoToken(await failure(api.get('/file', { responseType: 'stream' })));
  });

  it('after a cancellation or a timeout', async () => {
    const { api, backend } = await overHttp({}, { adapter });
    const controller = new AbortController();
    const held = backend.hold('/me');
    const request = failure(api.get('/me', { signal: controller.signal }));
    await held.arrived;
    controller.abort();
    expect(axios.isCancel(await request)).toBe(true);
    expectNoToken(await request);
    backend.hold('/slow');
    expectNoToken(await failure(api.get('/slow', { timeout: 20 })));
  });

  it('after a failed revocation', async () => {
    const { auth, backend, onError } = await overHttp({ revoke: '/revoke' }, { adapter });
    backend.on('/revoke', echo(500));
    await auth.logout();
    expectNoToken(onError.mock.calls[0][0]);
  });
});

it('keeps the token out of an error that a stream emits later', async () => {
  const server = await listen((_, response) => response.write('first chunk'));
  onTestFinished(server.close);
  const { api } = await signedIn({}, undefined, { baseURL: server.url, adapter: 'http' });
  const controller = new AbortController();
  const { data } = await api.get('/file', { responseType: 'stream', signal: controller.signal });
  const reading = failure(text(data));
  controller.abort();
  const error = await reading;
  expect(axios.isCancel(error)).toBe(true);
  expect(inspect(error, { depth: null }) + JSON.stringify(error)).not.toContain('secret-');
});

describe('the cause of a failed refresh', () => {
  const causeOf = async (refresh) =>
    (await failure((await signedIn({ refresh })).auth.refresh())).cause;

  it('keeps the name, code, message and stack, less the tokens', async () => {
    const cause = await causeOf(({ accessToken, refreshToken }) => {
      throw Object.assign(new RangeError(`bad ${accessToken} ${refreshToken}`), {
        code: 'E_SDK',
        refreshToken,
      });
    });
    expect({ ...cause, message: cause.message }).toEqual({
      name: 'RangeError',
      code: 'E_SDK',
      message: 'bad [token] [token]',
    });
    expect(cause.stack).toMatch(/bad \[token\][^]*leaks\.test/);
  });

  it('does not quote what JSON.parse choked on', async () => {
    const cause = await causeOf(() => JSON.parse('secret-new'));
    expect([cause.name, inspect(cause).includes('secret')]).toEqual(['SyntaxError', false]);
  });

  it('is an Error even if a string was thrown', async () => {
    expect(await causeOf(() => Promise.reject('plain'))).toMatchObject({
      name: 'Error',
      message: 'plain',
    });
  });
});

it.each([
  `${API}.other.example/me`,
  `${API}:8443/me`,
  `${API}@other.example/me`,
  `${API}:x@other.example/me`,
  '//other.example/me',
])('gives %s no token, between two requests to the API', async (url) => {
  const { api } = await signedIn();
  const adapter = async (config) => {
    const data = config.headers.has('Authorization');
    return { status: 200, statusText: '', headers: {}, config, data };
  };
  const gotToken = [];
  for (const next of [`${API}/1`, `${API}/2`, url, url, '/3', url]) {
    gotToken.push((await api.get(next, { adapter })).data);
  }
  expect(gotToken).toEqual([true, true, false, false, true, false]);
});
