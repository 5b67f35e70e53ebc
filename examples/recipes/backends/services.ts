// Hosted services, content servers and protocols, each with a format of its own.
import axios, { type AxiosInstance } from 'axios';
import { createAuthClient } from 'axios-auth-client';

export function cognitoApi(api: AxiosInstance, endpoint: string, clientId: string) {
  // #region cognito
  function call(http: AxiosInstance, action: string, body: object) {
    const headers = { 'X-Amz-Target': `AWSCognitoIdentityProviderService.${action}` };
    return http.post(endpoint, { ClientId: clientId, ...body }, { headers });
  }
  const AuthFlow = 'REFRESH_TOKEN_AUTH';
  const auth = createAuthClient(api, {
    http: axios.create({ headers: { 'Content-Type': 'application/x-amz-json-1.1' } }),
    refresh: ({ http, refreshToken }) =>
      call(http, 'InitiateAuth', { AuthFlow, AuthParameters: { REFRESH_TOKEN: refreshToken } }),
    revoke: ({ http, refreshToken }) => call(http, 'RevokeToken', { Token: refreshToken }),
    shouldEndSession: async ({ response }) =>
      /TooManyRequests/.test((await response?.json())?.__type) ? false : undefined,
  });
  // #endregion
  return auth;
}

export function supabase(api: AxiosInstance, apiKey: string) {
  // #region supabase
  api.defaults.headers.common.apikey = apiKey;
  const bearer = (token?: string) => ({ headers: { Authorization: `Bearer ${token}` } });
  const auth = createAuthClient(api, {
    refresh: ({ http, refreshToken }) =>
      http.post('/auth/v1/token?grant_type=refresh_token', { refresh_token: refreshToken }),
    revoke: ({ http, accessToken }) =>
      http.post('/auth/v1/logout?scope=local', undefined, bearer(accessToken)),
    shouldRefresh: async ({ status, json }) =>
      status === 401 || (status === 403 && (await json())?.error_code === 'bad_jwt'),
  });
  // #endregion
  return auth;
}

export function directus(api: AxiosInstance) {
  // #region directus
  const auth = createAuthClient(api, {
    refresh: ({ http, refreshToken }) =>
      http.post('/auth/refresh', { refresh_token: refreshToken, mode: 'json' }),
    revoke: ({ http, refreshToken }) => http.post('/auth/logout', { refresh_token: refreshToken }),
    readReply: ({ data }) => data && { expiresIn: data.expires / 1000 },
    shouldRefresh: async ({ status, json }) =>
      status === 401 ||
      (status === 403 && (await json())?.errors?.[0]?.extensions?.code === 'INVALID_TOKEN'),
  });
  // #endregion
  return auth;
}

export function pocketBase(api: AxiosInstance) {
  // #region pocketbase
  const auth = createAuthClient(api, {
    refresh: ({ http, accessToken }) =>
      http.post('/api/collections/users/auth-refresh', undefined, {
        headers: { Authorization: `Bearer ${accessToken}` },
      }),
    autoRefresh: true,
    refreshAheadMs: 24 * 60 * 60_000,
  });
  // #endregion
  return auth;
}

export function payload(api: AxiosInstance) {
  // #region payload
  const bearer = (token?: string) => ({ headers: { Authorization: `Bearer ${token}` } });
  const auth = createAuthClient(api, {
    refresh: ({ http, accessToken }) =>
      http.post('/api/users/refresh-token', undefined, bearer(accessToken)),
    revoke: '/api/users/logout',
    readReply: (body) => ({ accessToken: body.refreshedToken, expiresAt: body.exp }),
    shouldRefresh: ({ status }) => status === 401 || status === 403,
    autoRefresh: true,
  });
  // #endregion
  return auth;
}

export function nhost(api: AxiosInstance, authUrl: string) {
  // #region nhost
  const auth = createAuthClient(api, {
    http: axios.create({ baseURL: authUrl }),
    refresh: '/token',
    revoke: ({ http, refreshToken }) => http.post('/signout', { refreshToken, all: false }),
    shouldRefresh: async ({ status, json }) =>
      status === 401 || (await json())?.errors?.[0]?.extensions?.code === 'invalid-jwt',
  });
  // #endregion
  return auth;
}

export function atProtocol(api: AxiosInstance) {
  // #region atproto
  const bearer = (token?: string) => ({ headers: { Authorization: `Bearer ${token}` } });
  const auth = createAuthClient(api, {
    refresh: ({ http, refreshToken }) =>
      http.post('/xrpc/com.atproto.server.refreshSession', undefined, bearer(refreshToken)),
    revoke: ({ http, refreshToken }) =>
      http.post('/xrpc/com.atproto.server.deleteSession', undefined, bearer(refreshToken)),
    shouldRefresh: async ({ status, json }) =>
      status === 401 || (status === 400 && /^(Expired|Invalid)Token$/.test((await json())?.error)),
  });
  // #endregion
  return auth;
}

export function matrix(api: AxiosInstance) {
  // #region matrix
  const bearer = (token?: string) => ({ headers: { Authorization: `Bearer ${token}` } });
  const auth = createAuthClient(api, {
    refresh: ({ http, refreshToken }) =>
      http.post('/_matrix/client/v3/refresh', { refresh_token: refreshToken }),
    revoke: ({ http, accessToken }) =>
      http.post('/_matrix/client/v3/logout', undefined, bearer(accessToken)),
    shouldRefresh: async ({ status, json }) =>
      status === 401 && (await json())?.errcode === 'M_UNKNOWN_TOKEN',
  });
  // #endregion
  return auth;
}
