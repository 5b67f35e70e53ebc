// The set-ups that need no browser. The others are in test/browser/setups.test.ts.
import axios from 'axios';
import { createCookieStore, createMemoryStore, createStorageStore } from 'axios-auth-client';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { createExampleApi, PASSWORD } from '../../examples/api/app.js';
import { listen } from '../../examples/api/listen.js';
import * as setups from '../../examples/recipes/setups.js';
import { gate } from '../support/backend.js';
import { failure, times } from '../support/client.js';
import { jwt, nowSeconds } from '../support/jwt.js';
import { serve } from './serve.js';
import { answer, FORM, NOW } from './wire.js';

const tokenFor = (seconds, jti) => jwt({ jti, iat: nowSeconds(), exp: nowSeconds() + seconds });

describe('a rotating, rate-limited JSON refresh', () => {
  async function signedIn(store, options = {}) {
    const { app, sessions } = createExampleApi(options);
    const { url: baseURL, close } = await listen(app);
    onTestFinished(close);
    function load() {
      const api = axios.create({ baseURL });
      const auth = setups.rotating(api, store);
      onTestFinished(auth.dispose);
      return { api, auth };
    }
    const { api, auth } = load();
    await auth.setSession(await api.post('/auth/login', { username: 'user', password: PASSWORD }));
    return { api, auth, sessions, load };
  }

  const stores = {
    memory: () => createMemoryStore(),
    cookies: () => createCookieStore({ jar: new Map() }),
    'async storage'(items = new Map()) {
      return createStorageStore({
        getItem: async (key) => items.get(key),
        setItem: async (key, value) => items.set(key, value),
        removeItem: async (key) => items.delete(key),
      });
    },
  };

  it.each(Object.keys(stores))('rotates, survives a reload and revokes, in %s', async (name) => {
    const first = await signedIn(stores[name]());
    const { sessions } = first;
    sessions.expireAccessTokens();
    await Promise.all(times(10, () => first.api.get('/me')));
    first.auth.dispose();

    const { api, auth } = first.load();
    sessions.expireAccessTokens();
    expect((await api.get('/me')).data).toEqual({ user: 'user' });
    await auth.logout();
    expect(sessions.counts).toEqual({ refreshes: 2, reuses: 0, revocations: 1 });
  });

  it('keeps the session when the rate limit is reached', async () => {
    const { api, auth, sessions } = await signedIn(createMemoryStore(), { refreshesPerMinute: 1 });
    await auth.refresh();
    sessions.expireAccessTokens();
    const error = await failure(api.get('/me'));
    expect(error).toMatchObject({
      code: 'ERR_REFRESH_FAILED',
      message: expect.stringContaining('429'),
    });
    expect(auth.getState().status).toBe('authenticated');
  });
});

describe('a silent refresh on a timer', () => {
  it('renews again and again with no request, by the one refresh token', async () => {
    const seen: any[] = [];
    const baseURL = await serve(({ line, body }) => {
      seen.push({ line, body });
      return answer(200, { accessToken: tokenFor(seen.length < 2 ? 1 : 3600, seen.length) });
    });
    const auth = setups.onTimer(axios.create({ baseURL }));
    onTestFinished(auth.dispose);
    const renewedTwice = gate();
    auth.subscribe(({ claims }) => claims?.jti === (2 as any) && renewedTwice.open());

    await auth.setSession({ accessToken: tokenFor(1, 0), refreshToken: 'lasting' });
    await renewedTwice.opened;
    expect(seen).toEqual(
      times(2, () => ({ line: 'POST /auth/refresh', body: { token: 'lasting' } })),
    );
  });
});

describe('a form-encoded grant with an extra field, and fetch', () => {
  async function signedIn(reply) {
    vi.useFakeTimers({ now: NOW * 1000, toFake: ['Date'] });
    onTestFinished(() => void vi.useRealTimers());
    const grants: any[] = [];
    const tokens = reply();
    const baseURL = await serve(({ line, type, body, headers }) => {
      if (line === 'POST /oauth/token') {
        grants.push({ type, body });
        return body.refresh_token === 'good'
          ? answer(200, tokens)
          : answer(400, { error: 'invalid_grant' });
      }
      return headers.authorization === `Bearer ${tokens.access_token}`
        ? answer(200, body)
        : answer(401);
    });
    const { auth, authFetch } = setups.formGrant(baseURL, 'account-7');
    onTestFinished(auth.dispose);
    await auth.setSession({ access_token: 'stale', refresh_token: 'good' });
    const save = () => authFetch(`${baseURL}/notes`, { method: 'POST', body: '{"text":"kept"}' });
    return { auth, grants, save };
  }

  it.each([
    ['seconds', () => ({ access_token: 'opaque', expires_in: 3600 })],
    ['milliseconds', () => ({ access_token: tokenFor(3600, 1), expires_in: 3_600_000 })],
  ])('refreshes, replays and reads expires_in in %s', async (_unit, reply) => {
    const { auth, grants, save } = await signedIn(reply);
    expect(await (await save()).json()).toEqual({ text: 'kept' });
    expect(grants).toEqual([
      {
        type: FORM,
        body: { grant_type: 'refresh_token', refresh_token: 'good', account_id: 'account-7' },
      },
    ]);
    expect(auth.getState().expiresAt).toBe((NOW + 3600) * 1000);
  });

  it('rejects the fetch when the grant is refused', async () => {
    const { auth, save } = await signedIn(() => ({ access_token: 'opaque' }));
    await auth.setSession({ access_token: 'stale', refresh_token: 'dead' });
    expect((await failure(save())).code).toBe('ERR_SESSION_EXPIRED');
    expect(auth.getState().status).toBe('anonymous');
  });
});
