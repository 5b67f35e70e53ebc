import axios from 'axios';
import { createAuthClient } from 'axios-auth-client';
import { useAuth } from 'axios-auth-client/vue';

// #region page
export const auth = createAuthClient(axios.create(), {
  httpOnly: 'refresh',
  refresh: '/auth/refresh',
  revoke: '/auth/logout',
});

export function useAuthState() {
  const fromServer = () => useRequestEvent()?.context.auth.getState();
  // Nuxt cannot serialise an error.
  const initial = useState('auth', () => fromServer() && { ...fromServer(), error: undefined });
  return useAuth(auth, { initial });
}
// #endregion
