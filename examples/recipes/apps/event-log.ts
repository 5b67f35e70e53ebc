import type { AxiosInstance } from 'axios';
import { createAuthClient } from 'axios-auth-client';

export function logEvents(api: AxiosInstance) {
  // #region log
  const auth = createAuthClient(api, { refresh: '/auth/refresh', onEvent: console.debug });
  // { type: 'refresh-start', reason: 'refused' }
  // { type: 'refresh-failure', verdict: 'over', message: 'The refresh was refused (status 401)…' }
  // { type: 'end', reason: 'expired', message: 'The refresh was refused (status 401)…' }
  // #endregion
  return auth;
}
