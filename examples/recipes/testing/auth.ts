import axios from 'axios';
import { createAuthClient, createLocalStorageStore } from 'axios-auth-client';

export const api = axios.create({ baseURL: 'https://api.example.test' });
export const auth = createAuthClient(api, {
  refresh: ({ http, refreshToken }) => http.post('/auth/refresh', { token: refreshToken }),
  store: createLocalStorageStore(),
});
