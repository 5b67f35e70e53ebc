// The five lines. The test passes the API's address in the query.
import axios from 'axios';
import { createAuthClient, createLocalStorageStore } from 'axios-auth-client';

const baseURL = new URLSearchParams(globalThis.location?.search).get('api') ?? undefined;

export const api = axios.create({ baseURL });
export const auth = createAuthClient(api, {
  refresh: '/auth/refresh',
  revoke: '/auth/logout',
  store: createLocalStorageStore(),
});
