import type { AxiosInstance } from 'axios';
import { createAuthClient, createCookieStore } from 'axios-auth-client';

export function withRememberMe(api: AxiosInstance) {
  // #region remember
  const brief = createCookieStore(); // until the browser closes
  const lasting = createCookieStore({ maxAgeSeconds: 30 * 24 * 3600 });
  const chosen = () => (localStorage.getItem('remember') === 'true' ? lasting : brief);
  const auth = createAuthClient(api, {
    refresh: '/auth/refresh',
    store: { ...brief, set: (session) => chosen().set(session) },
  });

  async function logIn(credentials: object, remember: boolean) {
    const reply = await api.post('/auth/login', credentials, { skipAuth: true });
    localStorage.setItem('remember', String(remember));
    await auth.setSession(reply);
  }
  // #endregion
  return { auth, logIn };
}
