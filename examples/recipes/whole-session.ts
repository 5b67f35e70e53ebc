import type { AxiosInstance } from 'axios';
import { createAuthClient, createLocalStorageStore, type AuthClient } from 'axios-auth-client';

export function wholeSession(
  api: AxiosInstance,
  navigate: (path: string) => void,
  showUser: (name: string | undefined) => void,
): AuthClient {
  // #region client
  const auth = createAuthClient(api, {
    refresh: '/auth/refresh',
    revoke: '/auth/logout', // called by auth.logout()
    store: createLocalStorageStore(),
    autoRefresh: 'active', // no click waits for a refresh, and an unattended desk still times out
    onSessionEnd: () => navigate('/login'), // in every tab, at a logout or a refusal
  });
  auth.subscribe(({ claims }) => showUser(claims?.sub));
  // #endregion
  return auth;
}
