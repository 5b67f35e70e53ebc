import axios from 'axios';
import { createAuthClient, createStorageStore } from 'axios-auth-client';
import { createAuthRefresh } from 'axios-auth-refresh';
import { applyAuthTokenInterceptor, setAuthTokens } from 'axios-jwt';
import { beforeEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import * as recipes from '../../examples/recipes/moving-over.js';
import { createBackend } from '../support/backend.js';
import { jwt, nowSeconds } from '../support/jwt.js';
import { serve } from './serve.js';
import { answer } from './wire.js';

const AXIOS_JWT_KEY = `auth-tokens-${process.env.NODE_ENV}`;

let items;
beforeEach(() => {
  items = new Map();
  const localStorage = {
    getItem: (key) => items.get(key) ?? null,
    setItem: (key, value) => void items.set(key, String(value)),
    removeItem: (key) => void items.delete(key),
  };
  vi.stubGlobal('localStorage', localStorage);
  vi.stubGlobal('window', { localStorage });
});

function disposedLater(auth) {
  onTestFinished(auth.dispose);
  return auth;
}

describe('the options that replace those of the old package', () => {
  /** Refuses all but the token that it issues, and notes what it is sent in `header`. */
  async function apiThatNotes(header, refusal) {
    const seen: any[] = [];
    const accessToken = jwt({ exp: 4e9 });
    const baseURL = await serve(({ line, body, headers }) => {
      seen.push([line, body ?? headers[header]]);
      if (line === 'POST /auth/refresh') return answer(200, { accessToken, refreshToken: 'next' });
      return answer(headers[header]?.endsWith(accessToken) ? 200 : refusal);
    });
    const refresh = async (refreshToken) =>
      (await axios.post(`${baseURL}/auth/refresh`, { refreshToken })).data;
    return { create: () => axios.create({ baseURL }), refresh, seen };
  }

  it.each([401, 403])('send what axios-auth-refresh sent after a %i', async (status) => {
    const { create, refresh, seen } = await apiThatNotes('authorization', status);
    const tokens = { accessToken: 'stale', refreshToken: 'first' };
    let held = tokens;
    const before = create();
    before.interceptors.request.use((config) => {
      config.headers.Authorization = `Bearer ${held.accessToken}`;
      return config;
    });
    createAuthRefresh(before, async () => (held = await refresh(held.refreshToken)), {
      statusCodes: [401, 403],
    });
    await before.get('/me');
    const sentBefore = seen.splice(0);

    const after = create();
    await disposedLater(recipes.fromAxiosAuthRefresh(after)).setSession(tokens);
    await after.get('/me');
    expect(seen).toEqual(sentBefore);
    expect(seen).toHaveLength(3);
  });

  it('send what axios-jwt sent with an expired token', async () => {
    const { create, refresh, seen } = await apiThatNotes('x-auth', 401);
    const tokens = { accessToken: jwt({ exp: nowSeconds() - 1 }), refreshToken: 'first' };
    const before = create();
    applyAuthTokenInterceptor(before, {
      requestRefresh: refresh,
      header: 'X-Auth',
      headerPrefix: 'Token ',
      tokenExpireFudge: '60s',
    });
    await setAuthTokens(tokens);
    await before.get('/me');
    const sentBefore = seen.splice(0);

    const after = create();
    await disposedLater(recipes.fromAxiosJwt(after)).setSession(tokens);
    await after.get('/me');
    expect(seen).toEqual(sentBefore);
    expect(seen).toHaveLength(2);
  });
});

function writeWithAxiosJwt(tokens) {
  applyAuthTokenInterceptor(axios.create(), { requestRefresh: async () => tokens });
  return setAuthTokens(tokens);
}

const asyncStorage = {
  getItem: async (key) => localStorage.getItem(key),
  setItem: async (key, value) => localStorage.setItem(key, value),
  removeItem: async (key) => localStorage.removeItem(key),
};

const SOURCES = {
  'axios-jwt': {
    write: writeWithAxiosJwt,
    adopt: (auth, storage) => recipes.adoptFromAxiosJwt(auth, storage, AXIOS_JWT_KEY),
  },
  'axios-jwt on an async storage': {
    storage: asyncStorage,
    write: writeWithAxiosJwt,
    adopt: (auth, storage) => recipes.adoptFromAxiosJwt(auth, storage, AXIOS_JWT_KEY),
  },
  'keys of its own': {
    write({ accessToken, refreshToken }) {
      localStorage.setItem('accessToken', accessToken);
      localStorage.setItem('refreshToken', refreshToken);
    },
    adopt: recipes.adoptFromOwnKeys,
  },
};

/** `load()` starts the new release of the app, as a page load does. */
async function release({ adopt, storage = localStorage }: any) {
  const backend = createBackend({ lifetime: 3600 });
  const baseURL = await backend.listen();
  async function load(adopts = true) {
    const api = axios.create({ baseURL });
    const store = createStorageStore(storage);
    const auth = disposedLater(createAuthClient(api, { refresh: '/refresh', store }));
    if (adopts) await adopt(auth, storage);
    return {
      auth,
      status: auth.getState().status,
      user: async () => (await api.get('/me')).data.user,
    };
  }
  return { backend, load };
}

describe.each(Object.entries(SOURCES))('adopting tokens from %s', (_name, source) => {
  it('keeps the user signed in with no call, and deletes the old copy', async () => {
    const { backend, load } = await release(source);
    await source.write(backend.signIn());
    expect((await load()).status).toBe('authenticated');
    expect(backend.seen).toEqual([]);
    expect([...items.keys()].sort()).toEqual(['auth.adopted', 'auth.session']);

    backend.expire();
    expect(await (await load()).user()).toBe('first');
    expect(await (await load()).user()).toBe('first');
    expect(backend).toMatchObject({ refreshes: 1, reuses: 0 });
  });

  it('refreshes first for a user who comes back after the token has expired', async () => {
    const { backend, load } = await release(source);
    const accessToken = jwt({ iat: nowSeconds() - 7200, exp: nowSeconds() - 3600 });
    await source.write({ ...backend.signIn(), accessToken });
    expect(await (await load()).user()).toBe('first');
    expect(backend.seen.map(({ path }) => path)).toEqual(['/refresh', '/me']);
  });

  it('does not overwrite a newer session', async () => {
    const { backend, load } = await release(source);
    await source.write(backend.signIn('first'));
    await (await load(false)).auth.setSession(backend.signIn('second'));
    expect(await (await load()).user()).toBe('second');
  });

  it('does not undo a logout, even if a tab of the old release writes its tokens again', async () => {
    const { backend, load } = await release(source);
    const tokens = backend.signIn();
    await source.write(tokens);
    await (await load()).auth.logout();
    await source.write(tokens);
    expect((await load()).status).toBe('anonymous');
    expect([...items.keys()]).toEqual(['auth.adopted']);
  });

  it('leaves a visitor anonymous', async () => {
    const { load } = await release(source);
    expect((await load()).status).toBe('anonymous');
  });
});

describe('adopting what old code left behind', () => {
  it.each(['{"accessToken":"cut', 'null', 'undefined', '{}'])(
    'takes %s under the key of axios-jwt for no session',
    async (text) => {
      const { load } = await release(SOURCES['axios-jwt']);
      items.set(AXIOS_JWT_KEY, text);
      expect((await load()).status).toBe('anonymous');
      expect(items.has(AXIOS_JWT_KEY)).toBe(false);
    },
  );

  it.each([undefined, null, ''])('takes a stored "%s" for no token', async (value) => {
    const source = SOURCES['keys of its own'];
    const { load } = await release(source);
    source.write({ accessToken: value, refreshToken: value });
    expect((await load()).status).toBe('anonymous');
  });

  it('starts from a refresh token alone', async () => {
    const { backend, load } = await release(SOURCES['keys of its own']);
    items.set('refreshToken', backend.signIn().refreshToken);
    expect(await (await load()).user()).toBe('first');
    expect(backend.seen.map(({ path }) => path)).toEqual(['/refresh', '/me']);
  });
});
