// What the refresh and the revocation inherit from the app's instance.
import { gzipSync } from 'node:zlib';
import axios from 'axios';
import { oauth2 } from 'axios-auth-client';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { listen } from '../../../examples/api/listen.js';
import { createBackend } from '../../support/backend.js';
import { API, clientFor, muteConsole, overHttp, signedIn } from '../../support/client.js';

async function authServer() {
  const { seen, on, listen } = createBackend();
  on('/token', { body: { access_token: 'renewed' } });
  const url = await listen();
  return { seen, url, calls: oauth2({ tokenUrl: `${url}/token`, revokeUrl: `${url}/revoke` }) };
}

async function refreshAndLogOut({ auth }) {
  await auth.refresh();
  await auth.logout();
}

const gateway = { username: 'gate', password: 'way' };
const BASIC = `Basic ${btoa('gate:way')}`;
const ownHeader = ({ accessToken }) => ({ 'X-Token': accessToken });

describe.each(['http', 'fetch'])("the instance's defaults (%s)", (adapter) => {
  const secrets = { adapter, params: { api_key: 'api-secret' }, headers: { Cookie: 'api-secret' } };

  it.each([
    { params: { api_key: 'api-secret' } },
    { params: new URLSearchParams({ api_key: 'api-secret' }) },
    { headers: { Cookie: 'id=api-secret' } },
    { headers: { common: { cookie: 'id=api-secret' } } },
    { headers: { post: { COOKIE: 'id=api-secret' } } },
  ])('keep %j from an auth server on another origin', async (defaults) => {
    muteConsole('warn');
    const server = await authServer();
    await refreshAndLogOut(await overHttp(server.calls, { adapter, ...defaults }));
    expect(server.seen.map(({ url }) => url)).toEqual(['/token', '/revoke']);
    expect(JSON.stringify(server.seen)).not.toContain('api-secret');
  });

  it.each([
    ['URLs', (url) => ({ refresh: `${url}/token`, revoke: `${url}/revoke` })],
    [
      'functions with a baseURL',
      (baseURL) => ({
        refresh: ({ http }) => http.post('/token', {}, { baseURL }),
        revoke: ({ http }) => http({ url: '/revoke', baseURL }),
      }),
    ],
  ])('keep them from %s on another origin', async (_, callsTo) => {
    muteConsole('warn');
    const server = await authServer();
    await refreshAndLogOut(await overHttp(callsTo(server.url), secrets));
    expect(server.seen).toHaveLength(2);
    expect(JSON.stringify(server.seen)).not.toContain('api-secret');
  });

  it("leave a call's own params and Cookie alone", async () => {
    muteConsole('warn');
    const server = await authServer();
    const own = { params: { key: 'own' }, headers: { Cookie: 'own' } };
    const refresh = ({ http }) => http.post(`${server.url}/token`, {}, own);
    await (await overHttp({ refresh }, secrets)).auth.refresh();
    expect(server.seen).toMatchObject([{ url: '/token?key=own', headers: { cookie: 'own' } }]);
  });

  it("give params and Cookie to the API's own origin", async () => {
    const client = await overHttp({ revoke: '/revoke' }, secrets);
    await refreshAndLogOut(client);
    expect(client.backend.seen.map(({ url, headers }) => [url, headers.cookie])).toEqual([
      ['/refresh?api_key=api-secret', 'api-secret'],
      ['/revoke?api_key=api-secret', 'api-secret'],
    ]);
  });

  it('give them to an auth server that origins names', async () => {
    const server = await authServer();
    await (await overHttp({ ...server.calls, origins: [server.url] }, secrets)).auth.refresh();
    expect(server.seen).toMatchObject([
      { url: '/token?api_key=api-secret', headers: { cookie: 'api-secret' } },
    ]);
  });

  it("give a gateway's auth to the refresh, where the token has a header of its own", async () => {
    const options = { headers: ownHeader, revoke: '/revoke' };
    const client = await overHttp(options, { adapter, auth: gateway });
    await refreshAndLogOut(client);
    expect(client.backend.seen.map(({ headers }) => headers.authorization)).toEqual([BASIC, BASIC]);
  });

  it.each([
    [BASIC, ownHeader, BASIC],
    [BASIC, undefined, undefined],
    ['Bearer old', ownHeader, undefined],
  ])(
    'give Authorization: %s to the refresh only for a gateway (%#)',
    async (value, headers, sent) => {
      const defaults = { adapter, headers: { Authorization: value } };
      const { auth, backend } = await overHttp({ headers }, defaults);
      await auth.refresh();
      expect(backend.seen[0].headers.authorization).toBe(sent);
    },
  );

  it("give params and Cookie to the baseURL's origin, though origins leaves it out", async () => {
    const { auth, backend } = await overHttp({ origins: [API] }, secrets);
    await auth.refresh();
    expect(backend.seen).toMatchObject([
      { url: '/refresh?api_key=api-secret', headers: { cookie: 'api-secret' } },
    ]);
  });

  it("keep a gateway's auth from another origin", async () => {
    const server = await authServer();
    const options = { ...server.calls, headers: ownHeader };
    await refreshAndLogOut(await overHttp(options, { adapter, auth: gateway }));
    expect(server.seen.map(({ headers }) => headers.authorization)).toEqual([undefined, undefined]);
  });

  it("let a call's own Authorization win over a gateway's auth", async () => {
    const refresh = ({ http, refreshToken }) =>
      http.post('/refresh', { refreshToken }, { headers: { Authorization: 'Bearer own' } });
    const client = await overHttp({ refresh, headers: ownHeader }, { adapter, auth: gateway });
    await client.auth.refresh();
    expect(client.backend.seen[0].headers.authorization).toBe('Bearer own');
  });
});

it("gives a gateway's auth to the refresh under httpOnly 'both'", async () => {
  const { auth, backend } = await overHttp({ httpOnly: 'both' }, { auth: gateway });
  backend.on('/refresh', {});
  await auth.refresh();
  expect(backend.seen[0].headers.authorization).toBe(BASIC);
});

it("keeps a gateway's auth from replacing the bearer that a headers option builds", async () => {
  const headers = ({ accessToken }) => ({ Authorization: `Token ${accessToken}` });
  const { auth, backend } = await overHttp({ headers, revoke: '/revoke' }, { auth: gateway });
  await auth.logout();
  expect(backend.seen[0].headers.authorization).toBe('Token secret-access-1');
});

describe('default headers, and an auth server on another origin', () => {
  const tenant = { headers: { 'X-Tenant': 'tenant-secret' } };

  it('still go there', async () => {
    muteConsole('warn');
    const server = await authServer();
    const client = await overHttp(server.calls, tenant);
    await client.auth.refresh();
    await refreshAndLogOut(client);
    expect(server.seen.map(({ headers }) => headers['x-tenant'])).toEqual(
      Array(3).fill('tenant-secret'),
    );
  });

  it('get one warning that names them and the http option', { tags: 'full-build' }, async () => {
    const warn = muteConsole('warn');
    const client = await overHttp((await authServer()).calls, tenant);
    await client.auth.refresh();
    await refreshAndLogOut(client);
    expect(warn).toHaveBeenCalledExactlyOnceWith(expect.stringMatching(/x-tenant/i));
    expect(warn.mock.calls[0][0]).toMatch(/\bhttp\b(?!:\/)/);
    expect(warn.mock.calls[0][0]).not.toContain('secret');
  });

  it.each([
    [{ withCredentials: true }, /withCredentials/],
    [{ headers: { common: { 'X-App': '1' }, post: { 'X-Write': '1' } } }, /x-app.*x-write/i],
  ])('get the warning as %j', { tags: 'full-build' }, async (defaults, named) => {
    const warn = muteConsole('warn');
    await refreshAndLogOut(await overHttp((await authServer()).calls, defaults));
    expect(warn).toHaveBeenCalledExactlyOnceWith(expect.stringMatching(named));
  });

  it.each<[string, (server) => object, object]>([
    ['no defaults', ({ calls }) => calls, {}],
    ['a default Authorization', ({ calls }) => calls, { headers: { Authorization: 'Bearer x' } }],
    ['a default type', ({ calls }) => calls, { headers: { 'Content-Type': 'application/json' } }],
    ["the API's own origin", () => ({}), tenant],
    ['an origin in origins', ({ calls, url }) => ({ ...calls, origins: [url] }), tenant],
    ['the http option', ({ calls }) => ({ ...calls, http: axios.create(tenant) }), tenant],
  ])('get no warning with %s', { tags: 'full-build' }, async (_, optionsFor, defaults) => {
    const warn = muteConsole('warn');
    await refreshAndLogOut(await overHttp(optionsFor(await authServer()), defaults));
    expect(warn).not.toHaveBeenCalled();
  });
});

describe('the http option', () => {
  it("gives both calls its defaults, and none of the wrapped instance's", async () => {
    const server = await authServer();
    const http = axios.create({
      baseURL: server.url,
      params: { realm: 'main' },
      headers: { 'X-Auth': 'yes', Cookie: 'own' },
    });
    const client = await overHttp(
      { refresh: '/token', revoke: '/revoke', http },
      { params: { api_key: 'api-secret' }, headers: { 'X-Tenant': 'api-secret' } },
    );
    await refreshAndLogOut(client);
    const headers = { 'x-auth': 'yes', cookie: 'own' };
    expect(server.seen).toMatchObject([
      { url: '/token?realm=main', headers },
      { url: '/revoke?realm=main', headers: { ...headers, authorization: 'Bearer renewed' } },
    ]);
    expect(JSON.stringify(server.seen)).not.toContain('api-secret');
  });

  it('keeps its params for an absolute URL, where it has no baseURL', async () => {
    const server = await authServer();
    const http = axios.create({ params: { realm: 'main' } });
    await (await overHttp({ ...server.calls, http })).auth.refresh();
    expect(server.seen[0].url).toBe('/token?realm=main');
  });

  it("changes nothing about the app's requests, or who gets the token", async () => {
    const backend = createBackend();
    const baseURL = 'https://auth.example.com';
    const http = axios.create({ baseURL, adapter: backend.adapter, headers: { 'X-Auth': 'yes' } });
    const { api } = await signedIn({ http }, backend);
    backend.expire();
    await api.get('/me');
    await api.get(`${baseURL}/public`);
    expect(backend.seen.map(({ headers }) => [headers['x-auth'], headers.authorization])).toEqual([
      [undefined, 'Bearer secret-access-1'],
      ['yes', undefined],
      [undefined, 'Bearer secret-access-2'],
      [undefined, undefined],
    ]);
  });

  it('lends its defaults as they are at each call, but no interceptor or transform', async () => {
    const [backend, spy] = [createBackend(), vi.fn((value) => value)];
    const http = axios.create({ baseURL: API, adapter: backend.adapter, transformResponse: spy });
    http.interceptors.request.use(spy);
    const { auth } = await signedIn({ http }, backend);
    http.defaults.headers.common['X-Later'] = 'yes';
    const before = JSON.stringify(http.defaults);
    await auth.refresh();
    expect(backend.seen[0].headers['x-later']).toBe('yes');
    expect([spy.mock.calls, JSON.stringify(http.defaults)]).toEqual([[], before]);
  });

  it('sends cookies under httpOnly', async () => {
    const backend = createBackend({ httpOnly: 'refresh' });
    const http = axios.create({ baseURL: API, adapter: backend.adapter });
    const { auth } = await signedIn({ http, httpOnly: 'refresh' }, backend);
    await auth.refresh();
    expect(await auth.getAccessToken()).toBe('secret-access-2');
  });

  it("shows a headers option the revocation's real URL", async () => {
    const [backend, headers] = [createBackend(), vi.fn(() => ({}))];
    const http = axios.create({ baseURL: 'https://auth.example.com', adapter: backend.adapter });
    await (await signedIn({ http, headers, revoke: '/revoke' }, backend)).auth.logout();
    expect(headers).toHaveBeenCalledWith(
      expect.objectContaining({ url: 'https://auth.example.com/revoke' }),
    );
  });

  it('follows no redirect to another origin', async () => {
    const [server, other] = [createBackend(), await authServer()];
    server.on('/refresh', { status: 307, headers: { location: `${other.url}/token` } });
    const { auth } = await signedIn({ http: axios.create({ baseURL: await server.listen() }) });
    await expect(auth.refresh()).rejects.toMatchObject({ code: 'ERR_REFRESH_FAILED' });
    expect(other.seen).toEqual([]);
  });

  it.each([[{ baseURL: API }], [API], [fetch]])(
    'must be an axios instance, not %s',
    { tags: 'full-build' },
    (http) => {
      expect(() => clientFor(axios.create(), { http })).toThrow(/"http" must be .*axios instance/);
    },
  );
});

it('reads a gzipped refresh though the defaults say decompress: false', async () => {
  const server = await listen((_, response) => {
    response.writeHead(200, { 'content-type': 'application/json', 'content-encoding': 'gzip' });
    response.end(gzipSync('{"accessToken":"renewed"}'));
  });
  onTestFinished(server.close);
  const defaults = { baseURL: server.url, adapter: 'http', decompress: false };
  const { api, auth } = await signedIn({}, undefined, defaults);
  await auth.refresh();
  expect(await auth.getAccessToken()).toBe('renewed');
  expect((await api.get('/file')).headers['content-encoding']).toBe('gzip');
});

describe("axios's global defaults, changed after the instance was made", () => {
  it.each<[string, any]>([
    ['params', { key: 'global' }],
    ['headers', { ...axios.defaults.headers, 'X-Global': 'global' }],
    ['auth', { username: 'global', password: 'global' }],
    ['withCredentials', true],
    ['socketPath', 'global'],
    ['proxy', { host: 'global.example', port: 1 }],
    ['transformRequest', [() => 'global']],
  ])('do not give the refresh their %s', async (name, value) => {
    const backend = createBackend();
    const adapter = vi.fn(backend.adapter);
    const { auth } = await signedIn({}, backend, { adapter });
    const before = { ...axios.defaults };
    onTestFinished(() => {
      delete axios.defaults[name];
      Object.assign(axios.defaults, before);
    });
    axios.defaults[name] = value;
    await auth.refresh();
    const [config] = adapter.mock.calls[0];
    expect(JSON.stringify(config)).not.toContain('global');
    expect(config.withCredentials).toBeFalsy();
  });
});
