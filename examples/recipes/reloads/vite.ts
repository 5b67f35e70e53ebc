/// <reference types="vite/client" />
// #region vite
import axios from 'axios';
import { createAuthClient, createLocalStorageStore, createWorkerAdapter } from 'axios-auth-client';
import workerUrl from 'axios-auth-client/worker.js?url&no-inline';

export const api = axios.create({ baseURL: '/api' });
export const auth = createAuthClient(api, {
  refresh: '/auth/refresh',
  store: createLocalStorageStore(),
  http: axios.create({ baseURL: '/api', adapter: createWorkerAdapter(workerUrl) }),
});
// #endregion
