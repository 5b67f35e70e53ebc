// React Native's URL finds the host and the port by regular expressions over the whole text.
import { createAuthFetch } from 'axios-auth-client';
import { beforeAll, beforeEach, describe, expect, it, vi } from 'vitest';
import { muteConsole, offline } from '../support/client.js';
import { loadReactNativeUrl } from './react-native-class.js';

const API = 'https://api.example.test';

let ReactNativeUrl;
beforeAll(async () => void (ReactNativeUrl = await loadReactNativeUrl()), 300_000);
beforeEach(() => {
  muteConsole('warn');
  vi.stubGlobal('URL', ReactNativeUrl);
});

/** A signed-in client whose every request gets 401 until its token has been renewed. */
async function clientWith(options = {}, defaults = {}) {
  const sent: unknown[] = [];
  function statusFor(authorization) {
    sent.push(authorization ?? undefined);
    return authorization === 'Bearer renewed' ? 200 : 401;
  }
  async function adapter(config) {
    const status = statusFor(config.headers.get('authorization'));
    return { status, headers: {}, config, request: { open() {}, responseURL: api.getUri(config) } };
  }
  async function fetch(url, { headers }) {
    const response = new Response(null, { status: statusFor(headers.get('authorization')) });
    return Object.defineProperty(response, 'url', { value: url });
  }
  const { api, auth } = offline({ refresh: () => 'renewed', ...options }, undefined, {
    baseURL: API,
    adapter,
    ...defaults,
  });
  await auth.setSession('first');
  return { api, auth, sent, authFetch: createAuthFetch(auth, { fetch: fetch as any }) };
}

const REFRESHED = ['Bearer first', 'Bearer renewed'];

it('runs with a URL that takes a path for the host', () => {
  expect(new URL('https://cdn.other.test/x@api.example.test/a.png').host).toBe('api.example.test');
});

describe.each([
  ['the default origin', undefined],
  ['a list of origins', [API]],
  ['a function of host', (url) => `${url.protocol}//${url.host}` === API],
  [
    'a function of hostname and port',
    ({ protocol, hostname, port }) => `${protocol}//${hostname}` === API && !port,
  ],
  ['a function of origin', (url) => url.origin === API],
])('with %s', (_, origins) => {
  describe.each(['axios', 'createAuthFetch'])('through %s', (transport) => {
    async function tokensSentTo(url) {
      const { api, authFetch, sent } = await clientWith({ origins });
      await (transport === 'axios' ? api.get(url) : authFetch(url));
      return sent;
    }

    it.each([
      'https://cdn.other.test/x@api.example.test/a.png',
      'https://cdn.other.test/x@api.example.test',
      'https://cdn.other.test?from=ann@api.example.test',
      'https://cdn.other.test#@api.example.test',
      'https://cdn.other.test\\@api.example.test/a.png',
      'https://cdn.other.test\\x@api.example.test/a.png',
      'https://cdn.other.test/my photo@api.example.test/a.png',
      'https://cdn.other.test/my photo.png',
      'https://api.example.test@cdn.other.test/a.png',
      'https://ann@api.example.test:1@cdn.other.test/a.png',
      'https://api.example.test.other.test/a.png',
      'https://api.example.test:8443/a.png',
      'http://api.example.test/a.png',
      'HTTPS://cdn.other.test/x@api.example.test/a.png',
      '//cdn.other.test/x@api.example.test/a.png',
    ])('gives no token to %s', async (url) => {
      expect(await tokensSentTo(url)).toEqual([undefined]);
    });

    it.each([
      '/me',
      '/users/@me',
      '/users?email=ann@other.test',
      '/slots/10:30',
      '/slots/10:30/free',
      '/proxy?to=https://other.test:8080/',
      '/files/my photo.png',
      '/files/a\\b',
      '?page=2',
    ])('refreshes for %s', async (path) => {
      expect(await tokensSentTo(API + path)).toEqual(REFRESHED);
      if (transport === 'axios') expect(await tokensSentTo(path)).toEqual(REFRESHED);
    });
  });
});

describe.each(['origin', 'host', 'hostname'])('a function that allows subdomains by %s', (part) => {
  it.each([
    ['https://cdn.other.test?x=.example.test', [undefined]],
    ['https://cdn.other.test#.example.test', [undefined]],
    ['https://cdn.other.test\\.example.test/a.png', [undefined]],
    ['https://cdn.other.test\\x@api.example.test/a.png', [undefined]],
    ['https://api.example.test\\@cdn.other.test/a.png', [undefined]],
    ['https://cdn.other.test/x@api.example.test', [undefined]],
    ['https://files.example.test?from=ann@other.test', REFRESHED],
  ])('is given the real one of %s', async (url, expected) => {
    const { api, sent } = await clientWith({
      origins: (url) => url[part].endsWith('.example.test'),
    });
    await api.get(url);
    expect(sent).toEqual(expected);
  });
});

describe('an API on a port of its own', () => {
  const baseURL = `${API}:8443/v1`;

  it.each([
    ['/users/@me', REFRESHED],
    [`${baseURL}/slots/10:30`, REFRESHED],
    [`${API}/slots/10:8443`, [undefined]],
    [`${API}/?next=:8443`, [undefined]],
  ])('is told apart in %s', async (url, expected) => {
    const { api, sent } = await clientWith({}, { baseURL });
    await api.get(url);
    expect(sent).toEqual(expected);
  });
});

it.each(['http://10.0.2.2:3000', 'http://localhost:8081/api', `${API}/@tenant`])(
  'refreshes with the baseURL %s',
  async (baseURL) => {
    const { api, sent } = await clientWith({}, { baseURL });
    await api.get('/users/@me');
    expect(sent).toEqual(REFRESHED);
  },
);

it("keeps the API's params from an auth server whose path names the API", async () => {
  const adapter = vi.fn(async (config) => ({ status: 200, headers: {}, config, data: '' }));
  const revoke = 'https://auth.other.test/x@api.example.test/revoke';
  await (await clientWith({ revoke }, { adapter, params: { key: 'secret' } })).auth.logout();
  expect(adapter.mock.calls.map(([{ params }]) => params)).toEqual([undefined]);
});

it('adopts no reply that a redirect brought from a host whose path names the API', async () => {
  const request = { open() {}, responseURL: 'https://other.test/x@api.example.test/refresh' };
  const data = '{"accessToken":"theirs"}';
  const adapter = async (config) => ({ status: 200, headers: {}, config, request, data });
  const refresh = ({ http }) => http.post('/refresh');
  const { auth } = await clientWith({ refresh }, { adapter });
  await expect(auth.refresh()).rejects.toMatchObject({ code: 'ERR_REFRESH_FAILED' });
});
