import axios from 'axios';
import { createAuthClient, createLocalStorageStore } from 'axios-auth-client';

export const api = axios.create({ baseURL: '/api' });
export const auth = createAuthClient(api, {
  refresh: '/auth/refresh', // gets POST { refreshToken }
  store: createLocalStorageStore(),
});

export async function logIn(credentials: object) {
  await auth.setSession(await api.post('/auth/login', credentials, { skipAuth: true }));
  return api.get('/me'); // attached, refreshed and replayed as needed
}
