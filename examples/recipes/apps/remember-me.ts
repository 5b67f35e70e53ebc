import type { AxiosInstance } from 'axios';
import { createAuthClient, createRememberMeStore } from 'axios-auth-client';

export function withRememberMe(api: AxiosInstance, checkbox: { checked: boolean }) {
  // #region remember
  const auth = createAuthClient(api, {
    refresh: '/auth/refresh',
    store: createRememberMeStore({ remember: () => checkbox.checked }),
  });
  // #endregion
  return auth;
}
