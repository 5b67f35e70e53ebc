import { isAuthError, type AuthClient } from 'axios-auth-client';

/**
 * `showDialog` calls `setSession`, and resolves when the dialog closes. If your tokens have no `sub`,
 * take the id from `user`. An interceptor cannot do this job, because the client refuses to resend
 * a config in another session.
 */
export function createResumable(auth: AuthClient, showDialog: () => Promise<void>) {
  const userId = () => auth.getState().claims?.sub;
  let paused: { user: string; dialog: Promise<void> } | undefined;

  return async function resumable<T>(send: () => Promise<T>) {
    const user = paused?.user ?? userId();
    try {
      if (!paused) return await send();
    } catch (error) {
      if (!user || !isAuthError(error, 'ERR_SESSION_EXPIRED')) throw error;
      if (!userId()) paused ??= { user, dialog: showDialog().finally(() => (paused = undefined)) };
    }
    await paused?.dialog;
    if (userId() !== user) throw new Error('The user did not sign in again.');
    return send();
  };
}
