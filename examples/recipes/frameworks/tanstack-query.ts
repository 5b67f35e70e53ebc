import { QueryClient } from '@tanstack/react-query';
import { isAxiosError } from 'axios';
import { isAuthError, type AuthClient } from 'axios-auth-client';

// #region client
export function retry(failures: number, error: unknown) {
  const needsLogin =
    isAuthError(error, 'ERR_SESSION_EXPIRED') ||
    isAuthError(error, 'ERR_SESSION_CHANGED') ||
    (isAxiosError(error) && error.response?.status === 401);
  return !needsLogin && failures < 3;
}

export function createQueryClient(auth: AuthClient) {
  const queryClient = new QueryClient({ defaultOptions: { queries: { retry } } });
  let { sessionId } = auth.getState();
  auth.subscribe((state) => {
    if (state.sessionId === sessionId) return;
    sessionId = state.sessionId;
    void queryClient.resetQueries(); // the next user must not see this one's data
  });
  return queryClient;
}
// #endregion
