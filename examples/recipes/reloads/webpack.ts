import axios from 'axios';
import { createAuthClient, createLocalStorageStore, createWorkerAdapter } from 'axios-auth-client';

// #region url
const workerUrl = new URL('axios-auth-client/worker.js', import.meta.url);
// #endregion

export const api = axios.create({ baseURL: '/api' });
export const auth = createAuthClient(api, {
  refresh: '/auth/refresh',
  store: createLocalStorageStore(),
  http: axios.create({ baseURL: '/api', adapter: createWorkerAdapter(workerUrl) }),
});
