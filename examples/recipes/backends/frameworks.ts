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
    refresh: ({ http }) => http.post('/dj-rest-auth/token/refresh/', {}),
    revoke: '/dj-rest-auth/logout/',
    readReply: (body) => ({ expiresAt: body.access_expiration }),
    shouldEndSession: ({ response }) => response?.status === 401, // a dead token is never a 403
  });
  // #endregion
  return auth;
}

export function flask(api: AxiosInstance) {
  // #region flask
  const bearer = (token?: string) => ({ headers: { Authorization: `Bearer ${token}` } });
  const auth = createAuthClient(api, {
    refresh: ({ http, refreshToken }) => http.post('/refresh', undefined, bearer(refreshToken)),
    revoke: ({ http, refreshToken }) => http.delete('/logout', bearer(refreshToken)),
    shouldRefresh: async ({ status, json }) =>
      status === 401 || (status === 422 && !!(await json())?.msg),
  });
  // #endregion
  return auth;
}

export function flaskCookies(api: AxiosInstance) {
  // #region flask-cookies
  const cookie = (name: string) => document.cookie.match(`(?:^|; )${name}=([^;]*)`)?.[1] ?? '';
  const csrf = (kind: string) => ({ 'X-CSRF-TOKEN': cookie(`csrf_${kind}_token`) });
  const auth = createAuthClient(api, {
    httpOnly: 'both',
    headers: () => csrf('access'),
    refresh: ({ http }) => http.post('/refresh', undefined, { headers: csrf('refresh') }),
    revoke: '/logout',
    shouldRefresh: async ({ status, json }) =>
      status === 401 || (status === 422 && !!(await json())?.msg),
  });
  // #endregion
  return auth;
}

export function betterAuth(api: AxiosInstance) {
  // #region better-auth
  const auth = createAuthClient(api, {
    httpOnly: 'refresh',
    refresh: ({ http }) => http.get('/api/auth/token'),
    revoke: '/api/auth/sign-out',
  });
  async function logIn(email: string, password: string) {
    await api.post('/api/auth/sign-in/email', { email, password }, { skipAuth: true });
    await auth.setSession(); // no argument
  }
  // #endregion
  return { auth, logIn };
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
    refresh: ({ http, refreshToken }) =>
      http.post('/api/v1/auth/refresh', undefined, bearer(refreshToken)),
    revoke: ({ http, accessToken }) =>
      http.post('/api/v1/auth/logout', undefined, bearer(accessToken)),
    readReply: (body) => ({ expiresAt: body.tokenExpires }),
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
