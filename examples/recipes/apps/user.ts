import type { AxiosInstance } from 'axios';
import { createAuthClient, createLocalStorageStore, type AuthClient } from 'axios-auth-client';

export function keepUser(api: AxiosInstance, showName: (name?: string) => void) {
  // #region user
  type Claims = { sub: string };
  type User = { name: string; roles: string[] };

  const auth = createAuthClient<Claims, User>(api, {
    refresh: '/auth/refresh',
    store: createLocalStorageStore(),
    readReply: (body) => ({ user: body.profile }), // the tokens are found as usual
  });
  auth.subscribe(({ user }) => showName(user?.name));
  // #endregion
  return auth;
}

export async function rename(auth: AuthClient<unknown>, name: string) {
  // #region edit
  await auth.setUser((await auth.axios.patch('/me', { name })).data);
  // #endregion
}
