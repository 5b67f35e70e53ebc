import type { AuthClient } from 'axios-auth-client';

// #region replace
export function replaceLastClient(auth: AuthClient, hot?: { data: { auth?: AuthClient } }) {
  if (!hot?.data) return;
  hot.data.auth?.dispose();
  hot.data.auth = auth;
}
// #endregion
