// Servers that answer everything with status 200, and put the outcome in `{ code, msg, data }`.
import type { AxiosInstance } from 'axios';
import { createAuthClient, type ResponseView } from 'axios-auth-client';

export function httpCodes(api: AxiosInstance) {
  // #region envelope
  const auth = createAuthClient(api, {
    refresh: '/auth/refresh',
    revoke: '/auth/logout',
    shouldRefresh: async ({ json }) => (await json())?.code === 401,
  });
  // #endregion
  return auth;
}

export function ownCodes(api: AxiosInstance) {
  // #region envelope-own-codes
  const [ACCESS_EXPIRED, SESSION_OVER] = [10001, 10002];
  const codeOf = async (response?: ResponseView) => (await response?.json())?.code;
  const auth = createAuthClient(api, {
    refresh: '/auth/refresh',
    shouldRefresh: async (response) => (await codeOf(response)) === ACCESS_EXPIRED,
    shouldEndSession: async ({ response }) =>
      (await codeOf(response)) === SESSION_OVER || undefined,
  });
  // #endregion
  return auth;
}
