// What replaces another package's set-up, and how to take over the tokens that it stored.
import type { AxiosInstance } from 'axios';
import { createAuthClient, createLocalStorageStore, type AuthClient } from 'axios-auth-client';

export function fromAxiosAuthRefresh(api: AxiosInstance) {
  // #region axios-auth-refresh
  const auth = createAuthClient(api, {
    refresh: ({ http, refreshToken }) => http.post('/auth/refresh', { refreshToken }),
    shouldRefresh: ({ status }) => [401, 403].includes(status), // statusCodes: [401, 403]
    store: createLocalStorageStore(),
  });
  // #endregion
  return auth;
}

export function fromAxiosJwt(api: AxiosInstance) {
  // #region axios-jwt
  const auth = createAuthClient(api, {
    refresh: ({ http, refreshToken }) => http.post('/auth/refresh', { refreshToken }),
    headers: ({ accessToken }) => ({ 'X-Auth': `Token ${accessToken}` }), // header, headerPrefix
    refreshAheadMs: 60_000, // tokenExpireFudge: '60s'
    store: createLocalStorageStore(),
  });
  // #endregion
  return auth;
}

interface OldStorage {
  getItem(key: string): string | null | Promise<string | null>;
  setItem(key: string, value: string): unknown;
  removeItem(key: string): unknown;
}

// #region jwt-record
/** `storage` is whichever axios-jwt used. The `auth.adopted` flag keeps this from undoing a logout. */
export async function adoptFromAxiosJwt(auth: AuthClient, storage: OldStorage, key: string) {
  const old = !(await storage.getItem('auth.adopted')) && (await storage.getItem(key));
  const { status } = await auth.restore();
  try {
    if (old && status === 'anonymous') await auth.setSession(JSON.parse(old));
  } catch {
    // The old record is unreadable, so there is no session to keep.
  }
  await storage.removeItem(key);
  await storage.setItem('auth.adopted', 'yes');
}
// #endregion

// #region own-keys
export async function adoptFromOwnKeys(auth: AuthClient) {
  const keys = ['accessToken', 'refreshToken'];
  const read = (key: string) => localStorage.getItem(key)?.replace(/^(undefined|null)$/, '');
  const [accessToken, refreshToken] = localStorage.getItem('auth.adopted') ? [] : keys.map(read);
  if ((accessToken || refreshToken) && (await auth.restore()).status === 'anonymous') {
    await auth.setSession(accessToken ? { accessToken, refreshToken } : { refreshToken });
  }
  for (const key of keys) localStorage.removeItem(key);
  localStorage.setItem('auth.adopted', 'yes');
}
// #endregion
