// Eight common ways in which a home-made server hands out tokens.
import axios, { type AxiosInstance } from 'axios';
import {
  createAuthClient,
  createAuthFetch,
  createCookieStore,
  createLocalStorageStore,
  oauth2,
  type TokenStore,
} from 'axios-auth-client';

export function rotating(api: AxiosInstance, store: TokenStore) {
  // #region rotating
  const auth = createAuthClient(api, { refresh: '/auth/refresh', revoke: '/auth/logout', store });
  // #endregion
  return auth;
}

export function onTimer(api: AxiosInstance) {
  // #region timer
  const auth = createAuthClient(api, {
    refresh: ({ http, refreshToken }) => http.post('/auth/refresh', { token: refreshToken }),
    store: createLocalStorageStore(),
    autoRefresh: true,
  });
  // #endregion
  return auth;
}

export function serverRendered(api: AxiosInstance, cookies?: Record<string, string | undefined>) {
  // #region server-render
  // In a server render, `cookies` holds the request's parsed cookies. In the browser it is undefined.
  const jar = cookies && { get: (name: string) => cookies[name] };
  const auth = createAuthClient(api, {
    refresh: ({ http, refreshToken }) =>
      http.post('/auth/refresh', { refresh_token: refreshToken }),
    refreshAheadMs: 60_000,
    store: createCookieStore({ jar, maxAgeSeconds: 30 * 24 * 60 * 60 }),
    onSessionEnd: () => globalThis.location?.assign('/login'),
  });
  // #endregion
  return auth;
}

export function refreshCookie(api: AxiosInstance) {
  // #region refresh-cookie
  const auth = createAuthClient(api, {
    httpOnly: 'refresh',
    refresh: '/auth/refresh',
    revoke: '/auth/logout',
  });
  // #endregion
  return auth;
}

export function renewedByMiddleware(api: AxiosInstance) {
  // #region middleware
  const auth = createAuthClient(api, {
    httpOnly: 'refresh',
    tokensFromResponse: ({ headers }) => headers.get('authorization'),
    shouldRefresh: ({ status }) => status === 403,
    revoke: '/auth/logout',
    store: createLocalStorageStore(),
  });
  // #endregion
  return auth;
}

export function cookiesOnly(baseURL: string) {
  // #region cookies-only
  const auth = createAuthClient(axios.create({ baseURL }), {
    httpOnly: 'both',
    refresh: '/auth/refresh',
    revoke: '/auth/logout',
  });
  const authFetch = createAuthFetch(auth);
  // #endregion
  return { auth, authFetch };
}

export function formGrant(baseURL: string, accountId: string) {
  // #region form-grant
  const auth = createAuthClient(axios.create({ baseURL }), {
    ...oauth2({ tokenUrl: '/oauth/token', params: { account_id: accountId } }),
    store: createLocalStorageStore(),
  });
  const authFetch = createAuthFetch(auth);
  // #endregion
  return { auth, authFetch };
}

export function idTokenFromSdk(
  api: AxiosInstance,
  sdk: { renewSilently(): Promise<{ idToken: string }> },
) {
  // #region sdk
  const auth = createAuthClient(api, {
    refresh: async () => ({ accessToken: (await sdk.renewSilently()).idToken }),
    store: createLocalStorageStore(),
  });
  // #endregion
  return auth;
}
