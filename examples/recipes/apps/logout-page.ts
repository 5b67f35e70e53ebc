import type { AxiosInstance } from 'axios';
import { createAuthClient } from 'axios-auth-client';

export function withLogoutPage(api: AxiosInstance, goTo: (url: string) => void) {
  // #region logout
  let nextPage: string | undefined;
  const auth = createAuthClient(api, {
    refresh: '/auth/refresh',
    async revoke({ http, refreshToken }) {
      nextPage = (await http.post('/auth/logout', { refreshToken })).data.redirect;
    },
  });

  async function logOut() {
    nextPage = undefined;
    await auth.logout();
    goTo(nextPage ?? '/login'); // such as location.assign
  }
  // #endregion
  return { auth, logOut };
}
