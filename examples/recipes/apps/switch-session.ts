import type { AuthClient } from 'axios-auth-client';

export function sessionSwitches(auth: AuthClient) {
  // #region switch
  async function switchSession(url: string) {
    const { sessionId } = auth.getState();
    const reply = await auth.axios.post(url);
    // Without this, a late reply would undo a logout.
    if (auth.getState().sessionId !== sessionId) throw new Error('The session has changed.');
    await auth.setSession(reply);
  }

  const impersonate = (userId: string) => switchSession(`/users/${userId}/impersonate`);
  const stopImpersonating = () => switchSession('/impersonation/stop');
  const switchTenant = (tenantId: string) => switchSession(`/tenants/${tenantId}/switch`);
  // #endregion
  return { impersonate, stopImpersonating, switchTenant };
}
