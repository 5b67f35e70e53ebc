import type { AxiosInstance } from 'axios';
import { createAuthClient } from 'axios-auth-client';
import type { FormattedExecutionResult } from 'graphql';

export function createGraphQLAuth(api: AxiosInstance) {
  // #region client
  const auth = createAuthClient(api, {
    refresh: '/auth/refresh',
    async shouldRefresh({ status, json }) {
      if (status === 401) return true;
      const { data, errors } = ((await json()) ?? {}) as FormattedExecutionResult;
      const isRefused = !!errors?.some((error) => error.extensions?.code === 'UNAUTHENTICATED');
      // A replay runs the whole operation again, so leave one that partly succeeded.
      return isRefused && Object.values(data ?? {}).every((field) => field === null);
    },
  });
  // #endregion
  return auth;
}
