import axios from 'axios';
import { createAuthClient, createLocalStorageStore, isAuthError } from 'axios-auth-client';

const api = axios.create();
const auth = createAuthClient<{ role: string }>(api, {
  refresh: ({ http, refreshToken }) => http.post('/refresh', { refreshToken }),
  store: createLocalStorageStore(),
});
export const role: string | undefined = auth.getState().claims?.role;
export const statusOf = (error: unknown): number | undefined =>
  isAuthError(error, 'ERR_SESSION_EXPIRED') ? error.response?.status : undefined;
export const login = (): Promise<unknown> => api.post('/login', {}, { skipAuth: true });
// @ts-expect-error The flag is a boolean.
export const wrong = (): Promise<unknown> => api.get('/me', { skipAuthRefresh: 'yes' });
