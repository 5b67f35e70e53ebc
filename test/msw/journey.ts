import axios from 'axios';
import { createAuthClient, oauth2 } from 'axios-auth-client';
import { createMockAuthServer } from 'axios-auth-client/msw';
import { http, HttpResponse } from 'msw';

export const SET_UPS = ['json', 'oauth2'].flatMap((format) =>
  [undefined, 'refresh', 'both'].map((httpOnly) => ({ format, httpOnly })),
);

export const EXPECTED = {
  burst: { users: ['東京', '東京', '東京'], refreshes: 1 },
  droppedCall: { user: '東京', refreshes: 3 },
  outage: { code: 'ERR_REFRESH_FAILED', status: 'authenticated' },
  forcedLogout: { code: 'ERR_SESSION_EXPIRED', status: 'anonymous' },
  logout: { before: 'second', after: 401 },
};

/** Takes the real client through a session's life, in Node or in a page. `use` adds msw handlers. */
export async function journey(use, baseURL, { format, httpOnly, adapter }: any) {
  const [refreshUrl, revokeUrl] = [`${baseURL}/refresh`, `${baseURL}/revoke`];
  const mock = createMockAuthServer({ refreshUrl, revokeUrl, format, httpOnly });
  // With msw 3 under jsdom, an app's own routes need these too.
  const headers = {
    'Access-Control-Allow-Origin': globalThis.location?.origin ?? '*',
    'Access-Control-Allow-Credentials': 'true',
    'Access-Control-Allow-Headers': 'Authorization',
  };
  const whoAmI = mock.protect(({ claims }) => HttpResponse.json(claims.sub, { headers }));
  use(
    ...mock.handlers,
    http.get(`${baseURL}/me`, whoAmI),
    http.options(`${baseURL}/me`, () => new HttpResponse(null, { headers })),
  );

  const api = axios.create({ baseURL, adapter });
  const calls =
    format === 'json'
      ? { refresh: '/refresh', revoke: '/revoke' }
      : oauth2({ tokenUrl: '/refresh', revokeUrl: '/revoke' });
  const auth = createAuthClient(api, { ...calls, httpOnly });
  const me = (config?) =>
    api.get('/me', config).then(
      ({ data }) => data,
      (error) => (error.name === 'AuthError' ? error.code : (error.response?.status ?? error.code)),
    );
  const failure = async () => ({ code: await me(), status: auth.getState().status });

  await auth.setSession(mock.signIn({ sub: '東京' }));
  mock.expireAccessTokens();
  const burst = { users: await Promise.all([me(), me(), me()]), refreshes: mock.refreshCount };

  mock.expireAccessTokens();
  mock.failRefresh('network', 1);
  const droppedCall = { user: await me(), refreshes: mock.refreshCount };

  mock.expireAccessTokens();
  mock.failRefresh(404, 1);
  const outage = await failure();

  await auth.refresh();
  mock.revokeSessions();
  const forcedLogout = await failure();

  const second = mock.signIn({ sub: 'second' });
  await auth.setSession(second);
  const before = await me();
  await auth.logout();
  const after = await me({ headers: { Authorization: `Bearer ${second.accessToken}` } });

  auth.dispose();
  return { burst, droppedCall, outage, forcedLogout, logout: { before, after } };
}
