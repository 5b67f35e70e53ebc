import http from 'node:http';
import https from 'node:https';
import { connect } from 'node:net';
import { oauth2 } from 'axios-auth-client';
import { describe, expect, it, vi } from 'vitest';
import { createBackend } from '../../support/backend.js';
import { failure, muteConsole, overHttp, signedIn } from '../../support/client.js';

const redirect = (location, status = 307) => ({ status, headers: { location } });

/** A server that would hand out a token of its own. */
async function anotherOrigin() {
  const { seen, on, listen } = createBackend();
  on('/moved', { body: { accessToken: 'theirs', refreshToken: 'theirs' } });
  return { seen, url: await listen() };
}

const CALLS = {
  URLs: { refresh: '/refresh', revoke: '/revoke' },
  functions: {
    refresh: ({ http, refreshToken }) => http.post('/refresh', { refreshToken }),
    revoke: ({ http, refreshToken }) => http.delete('/revoke', { data: { refreshToken } }),
  },
  'functions with a header': {
    refresh: ({ http, refreshToken }) => http.get('/refresh', { headers: { 'X-T': refreshToken } }),
    revoke: ({ http, refreshToken }) => http.get('/revoke', { headers: { 'X-T': refreshToken } }),
  },
  oauth2: oauth2({ tokenUrl: '/refresh', revokeUrl: '/revoke' }),
};

describe.each(['http', 'fetch'])('a redirect from the auth server (%s)', (adapter) => {
  describe.each(Object.keys(CALLS))('called by %s', (kind) => {
    it('takes neither call to another origin, and keeps the session', async () => {
      const { auth, backend, tokens, onError } = await overHttp(CALLS[kind], { adapter });
      const other = await anotherOrigin();
      for (const path of ['/refresh', '/revoke']) backend.on(path, redirect(`${other.url}/moved`));
      expect((await failure(auth.refresh())).code).toBe('ERR_REFRESH_FAILED');
      expect([await auth.getAccessToken(), backend.refreshes]).toEqual([tokens.accessToken, 1]);
      await auth.logout();
      expect(onError).toHaveBeenLastCalledWith(
        expect.objectContaining({ code: 'ERR_REVOKE_FAILED' }),
      );
      expect(other.seen).toEqual([]);
    });
  });

  it.each([301, 302, 303, 308])('is not followed there with status %i', async (status) => {
    const { auth, backend } = await overHttp({}, { adapter });
    const other = await anotherOrigin();
    backend.on('/refresh', redirect(`${other.url}/moved`, status));
    expect((await failure(auth.refresh())).code).toBe('ERR_REFRESH_FAILED');
    expect(other.seen).toEqual([]);
  });

  it('is not followed there by way of its own origin', async () => {
    const { auth, backend } = await overHttp({}, { adapter });
    const other = await anotherOrigin();
    backend.on('/refresh', redirect('/hop'));
    backend.on('/hop', redirect(`${other.url.replace('http:', '')}/moved`));
    await failure(auth.refresh());
    expect(other.seen).toEqual([]);
  });

  it.each([307, 308])('is followed on the same origin with status %i', async (status) => {
    const options = { refresh: '/old-refresh', revoke: '/old-revoke' };
    const { auth, backend } = await overHttp(options, { adapter });
    backend.on('/old-refresh', redirect('/refresh', status));
    backend.on('/old-revoke', redirect('/revoke', status));
    await auth.refresh();
    await auth.logout();
    expect(backend.revoked).toEqual(['secret-refresh-2']);
  });

  it("is followed within an auth server that is not on the API's origins", async () => {
    const server = createBackend();
    server.on('/old', redirect('/moved'));
    server.on('/moved', { body: { accessToken: 'renewed' } });
    const { auth } = await overHttp({ refresh: `${await server.listen()}/old` }, { adapter });
    await auth.refresh();
    expect(await auth.getAccessToken()).toBe('renewed');
  });

  it.each([
    ['list', (url) => [url]],
    ['function', (url) => (asked) => asked.origin === url],
  ])('is followed to an origin that the %s in origins allows', async (_, originsOf) => {
    const other = await anotherOrigin();
    const { auth, backend } = await overHttp({ origins: originsOf(other.url) }, { adapter });
    backend.on('/refresh', redirect(`${other.url}/moved`));
    await auth.refresh();
    expect(other.seen[0].json).toEqual({ refreshToken: 'secret-refresh-1' });
    expect(await auth.getAccessToken()).toBe('theirs');
  });

  it('is named in the error, by its origin', async () => {
    const { auth, backend } = await overHttp({}, { adapter });
    const other = await anotherOrigin();
    backend.on('/refresh', redirect(`${other.url}/moved?code=private`));
    const { message } = await failure(auth.refresh());
    expect(message).toContain(`a redirect to ${other.url}, which is not in origins`);
  });

  it.each([302, 303])('goes on as a GET with no body after status %i', async (status) => {
    const { auth, backend } = await overHttp({}, { adapter });
    backend.on('/refresh', redirect('/moved', status));
    backend.on('/moved', { body: { accessToken: 'renewed' } });
    await auth.refresh();
    expect(backend.calls('/moved')).toMatchObject([{ method: 'GET', body: '' }]);
  });

  it('is no failure when a revocation has been served, and points to a page', async () => {
    const { auth, backend, onError } = await overHttp({ revoke: '/revoke' }, { adapter });
    const other = await anotherOrigin();
    backend.on('/revoke', redirect(`${other.url}/goodbye`, 302));
    await auth.logout();
    expect([backend.calls('/revoke').length, other.seen, onError.mock.calls]).toEqual([1, [], []]);
  });

  it('is followed as often as maxRedirects allows', async () => {
    const { auth, backend } = await overHttp({ revoke: '/revoke' }, { adapter, maxRedirects: 2 });
    backend.on('/revoke', redirect('/revoke'));
    await auth.logout();
    expect(backend.calls('/revoke')).toHaveLength(3);
  });

  it('is not followed for ever', async () => {
    const { auth, backend } = await overHttp({}, { adapter });
    backend.on('/refresh', redirect('/refresh'));
    expect((await failure(auth.refresh())).code).toBe('ERR_REFRESH_FAILED');
  }, 30_000);
});

it("still shows a redirect of the refresh to the app's beforeRedirect", async () => {
  const beforeRedirect = vi.fn();
  const { auth, backend } = await overHttp({ refresh: '/old' }, { beforeRedirect });
  backend.on('/old', redirect('/refresh'));
  await auth.refresh();
  expect(beforeRedirect).toHaveBeenCalledOnce();
});

describe('a redirect of the refresh between schemes', () => {
  it.each([
    ['http://api.example.test', 'https://api.example.test', true],
    ['https://api.example.test', 'http://api.example.test', false],
    ['http://api.example.test', 'https://other.example.test', false],
    ['http://api.example.test', 'https://sub.api.example.test', false],
    ['https://api.example.test', 'https://api.example.test:8443', false],
  ])('from %s to %s is followed: %s', async (baseURL, target, isFollowed) => {
    muteConsole('warn');
    const backend = createBackend();
    const port = Number(new URL(await backend.listen()).port);
    // Every host and scheme leads to the one loopback server, with no TLS.
    const toLoopback = (agent) =>
      Object.assign(agent, { createConnection: () => connect(port, '127.0.0.1') });
    const { auth } = await signedIn({ refresh: '/old' }, backend, {
      baseURL,
      adapter: 'http',
      proxy: false,
      httpAgent: toLoopback(new http.Agent()),
      httpsAgent: toLoopback(new https.Agent()),
    });
    backend.on('/old', redirect(`${target}/refresh`, 308));
    const code = await auth.refresh().catch(({ code }) => code);
    expect([code, backend.refreshes]).toEqual(
      isFollowed ? [undefined, 1] : ['ERR_REFRESH_FAILED', 0],
    );
  });
});
