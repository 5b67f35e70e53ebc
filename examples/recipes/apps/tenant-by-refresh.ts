import type { AxiosInstance } from 'axios';
import { createAuthClient } from 'axios-auth-client';

/**
 * For a server that keeps the tenant from one refresh to the next, and spends no token on a 403.
 * `switchTenant` resolves to `false` if the switch is forbidden.
 */
export function withTenants(api: AxiosInstance) {
  let wanted: string | undefined;
  const auth = createAuthClient<{ tenant: string }>(api, {
    refresh({ http, refreshToken }) {
      const send = (tenant?: string) => http.post('/auth/refresh', { refreshToken, tenant });
      if (!wanted) return send();
      // A 403 would end the session, so stay with the current tenant instead.
      return send(wanted).catch((error) =>
        error.response?.status === 403 ? send() : Promise.reject(error),
      );
    },
  });

  async function switchTenant(tenant: string) {
    const hasSwitched = () => auth.getState().claims?.tenant === tenant;
    wanted = tenant;
    try {
      await auth.refresh(); // may join one that is already in flight, for the old tenant
      if (!hasSwitched()) await auth.refresh();
      return hasSwitched();
    } finally {
      if (wanted === tenant) wanted = undefined;
    }
  }
  return { auth, switchTenant };
}
