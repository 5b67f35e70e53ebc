// Auth packages of web frameworks. Paths are relative to the instance's baseURL.
import type { AxiosInstance } from 'axios';
import { createAuthClient } from 'axios-auth-client';

export function simpleJwt(api: AxiosInstance) {
  // #region simplejwt
  const auth = createAuthClient(api, {
    refresh: ({ http, refreshToken: refresh }) => http.post('/api/token/refresh/', { refresh }),
    revoke: ({ http, refreshToken: refresh }) => http.post('/api/token/blacklist/', { refresh }),
  });
  // #endregion
  return auth;
}

export function djRestAuth(api: AxiosInstance) {
  // #region dj-rest-auth
  const auth = createAuthClient(api, {
    httpOnly: 'refresh',
    async refresh({ http }) {
      const { data } = await http.post('/dj-rest-auth/token/refresh/', {});
      return { accessToken: data.access, expiresAt: data.access_expiration };
    },
    revoke: ({ http }) => http.post('/dj-rest-auth/logout/'),
    shouldEndSession: ({ response }) => response?.status === 401, // a 403 is a failed CSRF check
  });
  // #endregion
  return auth;
}

export function flask(api: AxiosInstance) {
  // #region flask
  const auth = createAuthClient(api, {
    refresh: ({ http, refreshToken }) =>
      http.post('/refresh', undefined, { headers: { Authorization: `Bearer ${refreshToken}` } }),
  });
  // #endregion
  return auth;
}

export function flaskCookies(api: AxiosInstance) {
  // #region flask-cookies
  const csrf = (kind: string) => ({
    'X-CSRF-TOKEN': document.cookie.match(`(?:^|; )csrf_${kind}_token=([^;]*)`)?.[1] ?? '',
  });
  const auth = createAuthClient(api, {
    httpOnly: 'both',
    headers: () => csrf('access'),
    refresh: ({ http }) => http.post('/refresh', undefined, { headers: csrf('refresh') }),
    revoke: '/logout',
  });
  // #endregion
  return auth;
}

export function laravel(api: AxiosInstance) {
  // #region laravel
  const bearer = (token?: string) => ({ headers: { Authorization: `Bearer ${token}` } });
  const auth = createAuthClient(api, {
    refresh: ({ http, accessToken }) =>
      http.post('/api/auth/refresh', undefined, bearer(accessToken)),
    revoke: '/api/auth/logout',
    shouldEndSession: ({ response }) => response?.status === 500 || undefined,
    autoRefresh: true,
  });
  // #endregion
  return auth;
}

export function laravelMiddleware(api: AxiosInstance) {
  // #region laravel-middleware
  const auth = createAuthClient(api, {
    async refresh({ http, accessToken }) {
      const headers = { Authorization: `Bearer ${accessToken}` };
      return (await http.post('/api/auth/refresh', undefined, { headers })).headers.authorization;
    },
    revoke: '/api/auth/logout',
    tokensFromResponse: ({ headers }) => headers.get('authorization'),
  });
  // #endregion
  return auth;
}

export function aspNetIdentity(api: AxiosInstance) {
  // #region aspnet
  const auth = createAuthClient(api, { refresh: '/refresh' });
  // #endregion
  return auth;
}

export function nestBoilerplate(api: AxiosInstance) {
  // #region nestjs
  const bearer = (token?: string) => ({ headers: { Authorization: `Bearer ${token}` } });
  const auth = createAuthClient(api, {
    async refresh({ http, refreshToken }) {
      const { data } = await http.post('/api/v1/auth/refresh', undefined, bearer(refreshToken));
      return { ...data, expiresAt: data.tokenExpires };
    },
    revoke: ({ http, accessToken }) =>
      http.post('/api/v1/auth/logout', undefined, bearer(accessToken)),
  });
  // #endregion
  return auth;
}

export function deviseTokenAuth(
  api: AxiosInstance,
  clientAndUid: () => { client: string; uid: string },
) {
  // #region devise
  const sign = ({ accessToken = '' }) => ({ ...clientAndUid(), 'access-token': accessToken });
  const auth = createAuthClient(api, {
    headers: sign,
    tokensFromResponse: ({ headers }) => headers.get('access-token'),
    async refresh(call) {
      const { headers } = await call.http.get('/auth/validate_token', { headers: sign(call) });
      return { token: headers['access-token'] || call.accessToken, expiresAt: headers.expiry };
    },
    revoke: (call) => call.http.delete('/auth/sign_out', { headers: sign(call) }),
  });
  // #endregion
  return auth;
}
