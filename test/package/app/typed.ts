import axios from 'axios';
import { createAuthClient, createLocalStorageStore, isAuthError } from 'axios-auth-client';
import { createDpop } from 'axios-auth-client/dpop';
import { createServerAuth, createServerPeers } from 'axios-auth-client/server';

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

// Exported, so that the declaration file has to name its type.
export const serverAuth = createServerAuth<{ role: string }, { name: string }>({
  axios: { baseURL: 'https://api.example.com' },
  secret: ['new', 'old'],
  peers: createServerPeers(),
  dpop: createDpop(),
});
export const greet = (request: Request): Promise<Response> =>
  serverAuth.handle(request, (auth) => new Response(auth.getState().user?.name));
// @ts-expect-error The session is in the cookie.
createServerAuth({ axios: {}, secret: '', store: createLocalStorageStore() });
