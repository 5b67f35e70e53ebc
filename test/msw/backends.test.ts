// Each recipe of docs/browser/backends.md and docs/browser/oauth.md, against the mock server.
import { readFileSync } from 'node:fs';
import axios from 'axios';
import { createMemoryStore } from 'axios-auth-client';
import { http, HttpResponse } from 'msw';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import * as envelope from '../../examples/recipes/backends/envelope.js';
import * as frameworks from '../../examples/recipes/backends/frameworks.js';
import * as oauth from '../../examples/recipes/backends/oauth.js';
import * as services from '../../examples/recipes/backends/services.js';
import * as setups from '../../examples/recipes/setups.js';
import { inHeader, ownCodes } from '../../examples/recipes/testing/formats.js';
import { API, me, serveMock } from './serve.js';

const refuse = (status, body) => () => HttpResponse.json(body, { status });

const app = {
  tokenUrl: `${API}/token`,
  revokeUrl: `${API}/revoke`,
  clientId: 'app',
  clientSecret: 'secret',
  scope: 'read',
};

/** By region: the recipe, its two paths, and the mock's options where `format: {}` is not all. */
const SERVED: Record<string, [(api) => any, string, string?, object?]> = {
  rotating: [(api) => setups.rotating(api, createMemoryStore()), '/auth/refresh', '/auth/logout'],
  'refresh-cookie': [
    setups.refreshCookie,
    '/auth/refresh',
    '/auth/logout',
    { httpOnly: 'refresh' },
  ],
  'cookies-only': [
    () => setups.cookiesOnly(API).auth,
    '/auth/refresh',
    '/auth/logout',
    { httpOnly: 'both' },
  ],
  timer: [setups.onTimer, '/auth/refresh'],
  'form-grant': [() => setups.formGrant(API, 'account').auth, '/oauth/token'],
  'server-render': [setups.serverRendered, '/auth/refresh'],
  envelope: [
    envelope.httpCodes,
    '/auth/refresh',
    '/auth/logout',
    { format: { refuseAccess: refuse(200, { code: 401 }) } },
  ],
  'envelope-own-codes': [envelope.ownCodes, '/auth/refresh', undefined, { format: ownCodes }],
  simplejwt: [frameworks.simpleJwt, '/api/token/refresh/', '/api/token/blacklist/'],
  'dj-rest-auth': [
    frameworks.djRestAuth,
    '/dj-rest-auth/token/refresh/',
    '/dj-rest-auth/logout/',
    { httpOnly: 'refresh' },
  ],
  flask: [frameworks.flask, '/refresh', '/logout'],
  'flask-cookies': [frameworks.flaskCookies, '/refresh', '/logout', { httpOnly: 'both' }],
  'better-auth': [
    (api) => frameworks.betterAuth(api).auth,
    '/api/auth/token',
    '/api/auth/sign-out',
    { httpOnly: 'refresh' },
  ],
  laravel: [frameworks.laravel, '/api/auth/refresh', '/api/auth/logout'],
  'laravel-middleware': [
    frameworks.laravelMiddleware,
    '/api/auth/refresh',
    '/api/auth/logout',
    { format: inHeader },
  ],
  aspnet: [frameworks.aspNetIdentity, '/refresh'],
  nestjs: [frameworks.nestBoilerplate, '/api/v1/auth/refresh', '/api/v1/auth/logout'],
  devise: [
    (api) => frameworks.deviseTokenAuth(api, () => ({ client: 'device', uid: 'ann' })),
    '/auth/validate_token',
    '/auth/sign_out',
    {
      format: {
        reply: ({ accessToken }) =>
          new Response(null, { headers: { 'access-token': accessToken } }),
      },
    },
  ],
  supabase: [(api) => services.supabase(api, 'key'), '/auth/v1/token', '/auth/v1/logout'],
  directus: [services.directus, '/auth/refresh', '/auth/logout'],
  pocketbase: [services.pocketBase, '/api/collections/users/auth-refresh'],
  payload: [services.payload, '/api/users/refresh-token', '/api/users/logout'],
  nhost: [(api) => services.nhost(api, `${API}/v1`), '/v1/token', '/v1/signout'],
  atproto: [
    services.atProtocol,
    '/xrpc/com.atproto.server.refreshSession',
    '/xrpc/com.atproto.server.deleteSession',
  ],
  matrix: [
    services.matrix,
    '/_matrix/client/v3/refresh',
    '/_matrix/client/v3/logout',
    { format: { refuseAccess: refuse(401, { errcode: 'M_UNKNOWN_TOKEN' }) } },
  ],
  elsewhere: [(api) => oauth.elsewhere(api, app), '/token', '/revoke'],
  standard: [(api) => oauth.standard(api, app), '/token', '/revoke'],
  confidential: [(api) => oauth.confidential(api, app), '/token', '/revoke'],
  entra: [(api) => oauth.entra(api, app), '/token'],
  github: [(api) => oauth.gitHubApp(api, app), '/token', '/applications/app/token'],
  firebase: [(api) => oauth.firebase(api, app.tokenUrl, 'key'), '/token'],
  cognito: [(api) => services.cognitoApi(api, `${API}/cognito`, 'app'), '/cognito'],
};

async function signedIn(recipe, refreshPath, revokePath?, options?) {
  vi.useFakeTimers({ toFake: ['Date'] });
  onTestFinished(() => void vi.useRealTimers());
  // Some recipes read cookies, or say that Node has no localStorage.
  vi.stubGlobal('document', { cookie: '' });
  vi.spyOn(console, 'warn').mockImplementation(() => {});
  const urls = { refreshUrl: API + refreshPath, revokeUrl: revokePath && API + revokePath };
  const { mock, server } = serveMock({ ...urls, format: {}, ...options });
  const auth = recipe(axios.create({ baseURL: API }));
  onTestFinished(auth.dispose);
  const tokens = mock.signIn({ sub: 'ann' });
  await auth.setSession(tokens);
  return { mock, server, auth, tokens };
}

const whoAmI = (auth) =>
  auth.axios.get('/me').then(
    ({ data }) => data.sub,
    ({ code }) => code,
  );

/** One expiry that only the server knows of, one by the clock, and a forced logout. */
async function liveThrough({ mock, auth }, countRefreshes = () => mock.refreshCount) {
  const burst = () => Promise.all([whoAmI(auth), whoAmI(auth)]);
  mock.expireAccessTokens();
  expect([await burst(), countRefreshes()]).toEqual([['ann', 'ann'], 1]);
  vi.setSystemTime(Date.now() + 3_600_000);
  expect([await burst(), countRefreshes()]).toEqual([['ann', 'ann'], 2]);

  mock.revokeSessions();
  expect(await whoAmI(auth)).toBe('ERR_SESSION_EXPIRED');
  expect(auth.getState()).toMatchObject({ status: 'anonymous', endedBy: 'expired' });
}

describe.each(Object.entries(SERVED))('the recipe %s', (_, setUp) => {
  it('outlives two expiries, and ends at a forced logout', async () => {
    await liveThrough(await signedIn(...setUp));
  });

  if (setUp[2]) {
    it("ends the server's session at a logout", async () => {
      const { auth, tokens } = await signedIn(...setUp);
      expect((await me(tokens)).body.sub).toBe('ann');
      await auth.logout();
      expect((await me(tokens)).body.sub).toBeUndefined();
    });
  }
});

describe('what docs/browser/testing.md says that the mock cannot serve alone', () => {
  it("is an SDK's renewal, for which a stub signs in anew", async () => {
    const renewSilently = vi.fn();
    const session = await signedIn((api) => setups.idTokenFromSdk(api, { renewSilently }), '/none');
    const renew = async () => ({ idToken: session.mock.signIn({ sub: 'ann' }).accessToken });
    renewSilently.mockImplementationOnce(renew).mockImplementationOnce(renew);
    renewSilently.mockRejectedValue(new Error('login_required'));
    await liveThrough(session, () => renewSilently.mock.calls.length);
  });

  it('is middleware that renews, since protect refuses an expired token', async () => {
    const options = { httpOnly: 'refresh', format: { refuseAccess: refuse(403, {}) } };
    const { mock, auth } = await signedIn(setups.renewedByMiddleware, '/none', undefined, options);
    expect(await whoAmI(auth)).toBe('ann');
    mock.expireAccessTokens();
    expect(await whoAmI(auth)).toBe('ERR_SESSION_EXPIRED');
  });

  it("is Cognito's logout, which shares its URL with the refresh and so needs a handler", async () => {
    const { mock, server, auth, tokens } = await signedIn(...SERVED.cognito);
    server.use(
      http.post(`${API}/cognito`, ({ request }) => {
        if (!request.headers.get('x-amz-target').endsWith('RevokeToken')) return undefined;
        mock.revokeSessions();
        return HttpResponse.json({});
      }),
    );
    await auth.refresh();
    await auth.logout();
    expect([mock.refreshCount, (await me(tokens)).status]).toEqual([1, 401]);
  });
});

it('leaves out no recipe', () => {
  const pages = ['backends', 'oauth'].map((name) =>
    readFileSync(`docs/browser/${name}.md`, 'utf8'),
  );
  const printed = pages.join().match(/(?<=<!-- snippet: \S+#)\S+/g);
  expect([...Object.keys(SERVED), 'sdk', 'middleware'].sort()).toEqual(
    [...printed, 'server-render'].sort(),
  );
});
