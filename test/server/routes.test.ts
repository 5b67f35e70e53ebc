import axios from 'axios';
import { attachAudience } from 'axios-auth-client';
import { describe, expect, it, vi } from 'vitest';
import { clientFor, failure } from '../support/client.js';
import { createSite, setCookies, signedInSite, SITE, skipTime } from './site.js';

describe('refreshRoute', () => {
  it('gives a new access token and the user, and keeps the refresh token to itself', async () => {
    const { logIn, post, backend, user } = createSite({ readReply: ({ user }) => ({ user }) });
    await logIn({ ...backend.signIn(), user: { name: 'Ann' } });
    backend.expire();
    const response = await post('refreshRoute');
    const body = await response.json();
    expect(body).toEqual({
      accessToken: expect.any(String),
      expiresIn: expect.closeTo(900, -1),
      user: { name: 'Ann' },
    });
    expect(response.headers.get('cache-control')).toBe('private, no-store');
    const headers = { authorization: `Bearer ${body.accessToken}` };
    expect((await backend.fetch(`${SITE}/me`, { headers })).status).toBe(200);
    expect([await user(), backend.refreshes]).toEqual(['first', 1]);
  });

  it('keeps the id token to itself too', async () => {
    const { post, visit } = await signedInSite({ readReply: () => ({ idToken: 'secret-id' }) });
    const response = await post('refreshRoute');
    expect(response.status).toBe(200);
    expect(`${[...response.headers]} ${await response.text()}`).not.toContain('secret-id');
    expect(await (await visit((auth) => new Response(auth.peekIdToken()))).text()).toBe(
      'secret-id',
    );
  });

  it('answers 401 to a visitor, and for a session that is over', async () => {
    const { post, logIn, backend, onError } = createSite();
    const visitor = await post('refreshRoute');
    expect([visitor.status, await visitor.json()]).toEqual([401, { error: 'login_required' }]);
    expect(visitor.headers.get('cache-control')).toBe('private, no-store');
    await logIn();
    backend.revokeAll();
    expect([(await post('refreshRoute')).status, onError.mock.calls]).toEqual([401, []]);
  });

  it.each([429, 500, 404])('answers 503 to a %i, and keeps the cookie', async (status) => {
    const { post, backend, onError } = await signedInSite();
    backend.on('/refresh', { status, headers: { 'retry-after': '60' } });
    const response = await post('refreshRoute');
    expect([response.status, await response.json(), setCookies(response)]).toEqual([
      503,
      { error: 'temporarily_unavailable' },
      [],
    ]);
    expect(onError).toHaveBeenCalledOnce();
  });

  it.each([
    ['a URL', '/refresh'],
    ['fetch', ({ params }) => fetch('/refresh', { method: 'POST', body: JSON.stringify(params) })],
    ['a function', ({ http, params }) => http.post('/refresh', params).then(({ data }) => data)],
  ])("never gives a page's audience the main API's token, by %s", async (_, refresh) => {
    const { post } = await signedInSite();
    vi.stubGlobal('fetch', () => post('refreshRoute'));
    async function adapter(config) {
      const response = await post('refreshRoute');
      const headers = Object.fromEntries(response.headers);
      return { config, status: response.status, headers, data: await response.text() };
    }
    const http = axios.create({ baseURL: SITE, adapter } as any);
    const { auth } = clientFor(axios.create(), { httpOnly: 'refresh', http, refresh });
    await auth.restore();
    const send = vi.fn(async (config) => ({ config, status: 200, headers: {} }));
    const files = axios.create({ baseURL: 'https://files.example.com', adapter: send } as any);
    attachAudience(auth, files, { resource: 'urn:files' });

    expect(await failure(files.get('/'))).toMatchObject({
      code: 'ERR_REFRESH_FAILED',
      message: expect.stringContaining('refreshRoute'),
    });
    expect(send).not.toHaveBeenCalled();
    expect(auth.getState().status).toBe('authenticated');
  });

  it('hands out a token that nothing can refresh until it expires', async () => {
    const { post, logIn } = createSite();
    skipTime(0);
    await logIn({ accessToken: 'opaque' });
    expect(await (await post('refreshRoute')).json()).toEqual({ accessToken: 'opaque' });
    await logIn({ accessToken: 'opaque', expiresIn: 60 });
    skipTime(59_500);
    expect((await (await post('refreshRoute')).json()).expiresIn).toBe(1);
    skipTime(500);
    expect((await post('refreshRoute')).status).toBe(401);
  });
});

describe('logoutRoute', () => {
  it('revokes the token and deletes the cookie, also for a request that is on its way', async () => {
    const { server, request, post, backend, cookies } = await signedInSite();
    const late = request({ method: 'POST' });
    const response = await post('logoutRoute');
    expect([response.status, cookies.size, backend.revoked.length]).toEqual([204, 0, 1]);
    expect([(await server.refreshRoute(late)).status, backend.refreshes]).toEqual([401, 0]);
  });

  it('deletes the cookie even if the revocation fails', async () => {
    const { post, backend, cookies, onError } = await signedInSite();
    backend.on('/revoke', { status: 500 });
    expect([(await post('logoutRoute')).status, cookies.size]).toEqual([204, 0]);
    expect(onError.mock.calls[0][0].code).toBe('ERR_REVOKE_FAILED');
  });

  it('deletes a cookie that does not open', async () => {
    const { post, cookies, backend } = createSite();
    cookies.set('auth.session', 'damaged').set('auth.session.1', 'damaged');
    expect([(await post('logoutRoute')).status, cookies.size, backend.seen]).toEqual([204, 0, []]);
  });
});

describe.each(['refreshRoute', 'logoutRoute'])('%s', (route) => {
  it('takes only POST', async () => {
    const { server, request, backend } = await signedInSite();
    const response = await server[route](request());
    expect([response.status, response.headers.get('allow'), backend.seen]).toEqual([
      405,
      'POST',
      [],
    ]);
  });

  const other = 'https://other.example.org';
  const sibling = { 'sec-fetch-site': 'same-site', origin: 'https://www.example.com' };

  it.each([
    [{ 'sec-fetch-site': 'cross-site', origin: other }, undefined],
    [{ 'sec-fetch-site': 'cross-site' }, undefined],
    [{ 'sec-fetch-site': 'cross-site', origin: 'http://www.example.com' }, 'example.com'],
    [{ 'sec-fetch-site': 'same-site', origin: 'http://app.example.com' }, undefined],
    [sibling, undefined],
    [sibling, 'app.example.com'],
    [{ origin: other }, undefined],
    [{ origin: 'https://notexample.com' }, 'example.com'],
    [{ origin: `${SITE}:8443` }, undefined],
    [{ origin: 'null', host: 'localhost' }, undefined],
  ])('answers 403 to %o with domain %s', async (headers, domain) => {
    const { post, backend } = await signedInSite({ cookie: { domain } });
    const response = await post(route, headers);
    expect([response.status, setCookies(response), backend.seen]).toEqual([403, [], []]);
  });

  it.each([
    [{ 'sec-fetch-site': 'same-origin', origin: 'https://public.example.net' }, undefined],
    [{ origin: SITE }, undefined],
    [{ origin: other, host: 'other.example.org' }, undefined],
    [{ origin: other, 'x-forwarded-host': 'other.example.org' }, undefined],
    [sibling, 'example.com'],
    [{ ...sibling, origin: 'https://example.com' }, '.Example.com'],
  ])('serves %o with domain %s', async (headers, domain) => {
    const { post } = await signedInSite({ cookie: { domain } });
    expect((await post(route, headers)).ok).toBe(true);
  });
});
