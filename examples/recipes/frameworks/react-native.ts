import axios from 'axios';
import { createAuthClient, createStorageStore } from 'axios-auth-client';

interface Storage {
  getItem(key: string): Promise<string | null>;
  setItem(key: string, value: string): Promise<void>;
  removeItem(key: string): Promise<void>;
}

export function startApp(baseURL: string, AsyncStorage: Storage) {
  // #region client
  const api = axios.create({ baseURL }); // a whole URL: there is no page to resolve it by
  const auth = createAuthClient(api, {
    refresh: '/auth/refresh',
    store: createStorageStore(AsyncStorage),
  });
  // #endregion
  return { api, auth };
}
