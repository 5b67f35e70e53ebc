// What replaces another package's set-up.
import type { AxiosInstance } from 'axios';
import { createAuthClient, type TokenStore } from 'axios-auth-client';

export function fromAxiosAuthRefresh(api: AxiosInstance, store?: TokenStore) {
  // #region axios-auth-refresh
  const auth = createAuthClient(api, {
    refresh: ({ http, refreshToken }) => http.post('/auth/refresh', { refreshToken }),
    shouldRefresh: ({ status }) => [401, 403].includes(status), // statusCodes: [401, 403]
    store,
  });
  // #endregion
  return auth;
}

export function fromAxiosJwt(api: AxiosInstance, store?: TokenStore) {
  // #region axios-jwt
  const auth = createAuthClient(api, {
    refresh: ({ http, refreshToken }) => http.post('/auth/refresh', { refreshToken }),
    headers: ({ accessToken }) => ({ 'X-Auth': `Token ${accessToken}` }), // header, headerPrefix
    refreshAheadMs: 60_000, // tokenExpireFudge: '60s'
    store,
  });
  // #endregion
  return auth;
}
