import axios from 'axios';
import { createAuthRefresh } from 'axios-auth-refresh';
import {
  applyAuthTokenInterceptor,
  clearAuthTokens,
  getAccessToken,
  getRefreshToken,
  setAuthTokens,
} from 'axios-jwt';
import { beforeEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { oneObject } from '../../examples/recipes/mirrors.js';
import * as recipes from '../../examples/recipes/moving-over.js';
import { apiOf } from '../recipes/app.js';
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

describe("axios-jwt's own record", () => {
  it('is kept in step, so that each release goes on from the other', async () => {
    const backend = createBackend({ lifetime: 3600 });
    const api = apiOf(backend);
    applyAuthTokenInterceptor(axios.create(), { requestRefresh: async () => '' });
    await setAuthTokens(backend.signIn());

    const auth = disposedLater(recipes.fromAxiosJwt(api, oneObject(AXIOS_JWT_KEY)));
    expect(auth.getState().status).toBe('authenticated');
    await auth.refresh();
    expect([await getAccessToken(), await getRefreshToken()]).toEqual([
      auth.peekAccessToken(),
      'secret-refresh-2',
    ]);
    await clearAuthTokens();
    expect((await auth.restore()).status).toBe('anonymous');
  });
});
