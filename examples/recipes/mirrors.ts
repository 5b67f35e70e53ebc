// Stores for an app that already keeps tokens of its own.
import type { AxiosInstance } from 'axios';
import {
  createAuthClient,
  createLocalStorageStore,
  createMirroredStore,
  createRememberMeStore,
  type TokenStore,
} from 'axios-auth-client';
import { parse, serialize } from 'cookie';

interface Tokens {
  accessToken?: string | null;
  refreshToken?: string | null;
}

interface Helpers {
  getToken(): string | null;
  getRefreshToken(): string | null;
  saveTokens(tokens: Tokens): void;
  removeTokens(): void;
  showLogin(): void;
}

export function withOwnHelpers(api: AxiosInstance, helpers: Helpers) {
  const { getToken, getRefreshToken, saveTokens, removeTokens, showLogin } = helpers;
  // #region helpers
  const auth = createAuthClient(api, {
    refresh: '/auth/refresh',
    store: createMirroredStore(createLocalStorageStore(), {
      read: () => ({ accessToken: getToken(), refreshToken: getRefreshToken() }),
      write: (tokens) => (tokens ? saveTokens(tokens) : removeTokens()),
    }),
    onSessionEnd: showLogin,
  });
  // #endregion
  return auth;
}

export function twoKeys(): TokenStore {
  // #region two-keys
  const store = createMirroredStore(createLocalStorageStore(), {
    read: () => ({
      accessToken: localStorage.getItem('accessToken'),
      refreshToken: localStorage.getItem('refreshToken'),
    }),
    write(tokens) {
      for (const key of ['accessToken', 'refreshToken'] as const) {
        if (tokens?.[key]) localStorage.setItem(key, tokens[key]);
        else localStorage.removeItem(key);
      }
    },
  });
  // #endregion
  return store;
}

export function oneObject(key: string): TokenStore {
  // #region one-object
  const saved = () => JSON.parse(localStorage.getItem(key) ?? '{}');
  const store = createMirroredStore(createLocalStorageStore(), {
    read: saved, // { accessToken, refreshToken, ...whatever else }
    write(tokens) {
      if (tokens) localStorage.setItem(key, JSON.stringify({ ...saved(), ...tokens }));
      else localStorage.removeItem(key);
    },
  });
  // #endregion
  return store;
}

// #region saved
const json = (key: string) => JSON.parse(localStorage.getItem(key) ?? '{}');

export const savedByPinia = () => json('user'); // the store's id
export const savedByZustand = () => json('user').state ?? {}; // persist's name
export const savedByRedux = () => JSON.parse(json('persist:root').user ?? '{}'); // its key and slice
// #endregion

export function persistedState(
  saved: () => Tokens,
  getTokens: () => Tokens,
  setTokens: (tokens: Tokens) => void,
): TokenStore {
  // #region persisted
  const update = (tokens: Tokens | null) =>
    setTokens({ accessToken: tokens?.accessToken ?? '', refreshToken: tokens?.refreshToken ?? '' });
  const store = createMirroredStore(createLocalStorageStore(), { read: saved, write: update });

  // Otherwise this tab's next save would put its old tokens over another tab's new ones.
  addEventListener('storage', () => {
    if (saved().accessToken !== getTokens().accessToken) update(saved());
  });
  // #endregion
  return store;
}

export function cookieAndStorage(): TokenStore {
  // #region cookie
  const profile = () => JSON.parse(localStorage.getItem('profile') ?? '{}');
  const store = createMirroredStore(createLocalStorageStore(), {
    read: () => ({
      accessToken: parse(document.cookie).token,
      refreshToken: profile().refreshToken,
    }),
    write(tokens) {
      const { accessToken = '', refreshToken, expiresAt } = tokens ?? { expiresAt: 1 };
      const expires = expiresAt ? new Date(expiresAt) : undefined;
      document.cookie = serialize('token', accessToken, { path: '/', expires });
      if (tokens) localStorage.setItem('profile', JSON.stringify({ ...profile(), refreshToken }));
      else localStorage.removeItem('profile');
    },
  });
  // #endregion
  return store;
}

export function withRememberMe(api: AxiosInstance) {
  // #region remember
  // If old code has logged this tab out, the client's record of that session must go too.
  if (!sessionStorage.getItem('tokens')) sessionStorage.removeItem('auth.session');

  let choice: boolean | undefined; // the checkbox, while a login is under way
  // A user who signed in before the deploy is remembered, unless the tokens are in sessionStorage.
  const remember = () => choice ?? !sessionStorage.getItem('tokens');
  const store = createMirroredStore(createRememberMeStore({ remember }), {
    read: () =>
      JSON.parse(sessionStorage.getItem('tokens') ?? localStorage.getItem('tokens') ?? '{}'),
    write(tokens) {
      // The tokens go into the storage in which the client keeps this tab's record.
      const place = sessionStorage.getItem('auth.session') ? sessionStorage : localStorage;
      sessionStorage.removeItem('tokens');
      if (tokens) place.setItem('tokens', JSON.stringify(tokens));
      else place.removeItem('tokens');
    },
  });
  const auth = createAuthClient(api, { refresh: '/auth/refresh', store });

  async function logIn(credentials: object, isTicked: boolean) {
    const reply = await api.post('/auth/login', credentials, { skipAuth: true });
    if (!isTicked) localStorage.removeItem('tokens'); // this login ends a remembered session
    choice = isTicked;
    await auth.setSession(reply).finally(() => (choice = undefined));
  }
  // #endregion
  return { auth, logIn };
}
