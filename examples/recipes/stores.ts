import axios, { type AxiosInstance } from 'axios';
import {
  createAuthClient,
  createLocalStorageStore,
  type StoredSession,
  type TokenStore,
} from 'axios-auth-client';

export function inLocalStorage(api: AxiosInstance, showLogin: () => void) {
  // #region local-storage
  const auth = createAuthClient(api, {
    refresh: '/auth/refresh',
    store: createLocalStorageStore({ key: 'shop.session' }),
    onSessionEnd: showLogin, // in every tab
  });
  // #endregion
  return auth;
}

export async function restoreFromCookie(api: AxiosInstance) {
  // #region http-only
  const auth = createAuthClient(api, {
    refresh: '/auth/refresh',
    revoke: '/auth/logout',
    httpOnly: 'refresh',
  });
  await auth.restore();
  // #endregion
  return auth;
}

export function apiOnAnotherOrigin() {
  // #region xsrf
  const api = axios.create({ baseURL: 'https://api.example.com', withXSRFToken: true });
  // #endregion
  return api;
}

interface Database {
  get(key: string): Promise<StoredSession | undefined>;
  put(key: string, value: StoredSession): Promise<unknown>;
  delete(key: string): Promise<unknown>;
}

export function storeIn(database: Database) {
  // #region own-store
  const store: TokenStore = {
    get: async () => (await database.get('session')) ?? null,
    set: async (session) => void (await database.put('session', session)),
    clear: async () => void (await database.delete('session')),
    sharedKey: 'my-app:session',
  };
  // #endregion
  return store;
}
