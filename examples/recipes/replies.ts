import type { AxiosInstance } from 'axios';
import { createAuthClient, isAuthError } from 'axios-auth-client';

export function withMappedReply(api: AxiosInstance) {
  // #region read-reply
  const auth = createAuthClient(api, {
    refresh: '/auth/refresh',
    readReply: (body) => ({ accessToken: body.ticket, refreshToken: body.renewal.id }),
  });
  // #endregion
  return auth;
}

export async function save(api: AxiosInstance, note: object, show: (text: string) => void) {
  // #region errors
  try {
    await api.post('/notes', note);
  } catch (error) {
    if (!isAuthError(error, 'ERR_REFRESH_FAILED')) throw error;
    show('You are still signed in. Try again in a moment.');
  }
  // #endregion
}
