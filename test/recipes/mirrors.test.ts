// @vitest-environment jsdom
import { createAuthClient } from 'axios-auth-client';
import { createPinia, defineStore } from 'pinia';
import persistedState from 'pinia-plugin-persistedstate';
import { combineReducers, legacy_createStore } from 'redux';
import { persistReducer, persistStore } from 'redux-persist';
import { beforeEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { createApp } from 'vue';
import { persist } from 'zustand/middleware';
import { createStore } from 'zustand/vanilla';
import * as recipes from '../../examples/recipes/mirrors.js';
import { emptyThePage } from '../stores/places.js';
import { createBackend } from '../support/backend.js';
import { apiOf, untilTestEnds } from './app.js';

let backend;
beforeEach(() => {
  emptyThePage();
  backend = createBackend({ lifetime: 900 });
  backend.on('/login', () => ({ body: backend.signIn('bob') }));
  const listen = vi.spyOn(globalThis, 'addEventListener');
  onTestFinished(() => listen.mock.calls.forEach(([type, it]) => removeEventListener(type, it)));
});

const clientOn = (store) =>
  untilTestEnds(createAuthClient(apiOf(backend), { refresh: '/auth/refresh', store }));
const userOf = async (auth) => (await auth.axios.get('/me')).data.user;
const json = (key) => JSON.parse(localStorage.getItem(key) ?? '{}');
const put = (key, value) => localStorage.setItem(key, JSON.stringify(value));

const keys = {
  save: (tokens) => Object.assign(localStorage, tokens),
  saved: () => ({ accessToken: localStorage.accessToken, refreshToken: localStorage.refreshToken }),
};

/** How each app's earlier release saves its tokens and finds them again, and its new client. */
const APPS = {
  "the app's helpers": {
    ...keys,
    load: () =>
      untilTestEnds(
        recipes.withOwnHelpers(apiOf(backend), {
          getToken: () => localStorage.getItem('accessToken'),
          getRefreshToken: () => localStorage.getItem('refreshToken'),
          saveTokens: keys.save,
          removeTokens: () =>
            ['accessToken', 'refreshToken'].forEach((key) => delete localStorage[key]),
          showLogin() {},
        }),
      ),
  },
  'two keys': { ...keys, load: () => clientOn(recipes.twoKeys()) },
  'one object': {
    save: (tokens) => put('user', { name: 'Ann', ...tokens }),
    saved: () => json('user'),
    kept: { name: 'Ann' },
    load: () => clientOn(recipes.oneObject('user')),
  },
  'a cookie beside localStorage': {
    save({ accessToken, refreshToken }) {
      document.cookie = `token=${accessToken}; path=/`;
      put('profile', { name: 'Ann', refreshToken });
    },
    saved: () => ({ ...json('profile'), accessToken: /token=([^;]*)/.exec(document.cookie)?.[1] }),
    kept: { name: 'Ann' },
    load: () => clientOn(recipes.cookieAndStorage()),
  },
  ...Object.fromEntries(
    ['localStorage', 'sessionStorage'].map((name) => [
      `remember me, in ${name}`,
      {
        save: (tokens) => window[name].setItem('tokens', JSON.stringify(tokens)),
        saved: () => JSON.parse(window[name].getItem('tokens') ?? '{}'),
        load: () => untilTestEnds(recipes.withRememberMe(apiOf(backend)).auth),
      },
    ]),
  ),
};

it.each(Object.keys(APPS))('%s: a deploy, a rollback and a logout lose nobody', async (name) => {
  const { save, saved, load, kept = {} } = APPS[name];
  save(backend.signIn('ann'));
  let auth = load();
  expect(auth.getState().status).toBe('authenticated');
  backend.expire();
  expect(await userOf(auth)).toBe('ann');
  expect(saved()).toMatchObject({ ...kept, accessToken: auth.peekAccessToken() });

  auth.dispose();
  save((await apiOf(backend).post('/refresh', { refreshToken: saved().refreshToken })).data);
  auth = load();
  backend.expire();
  expect([await userOf(auth), backend.reuses]).toEqual(['ann', 0]);

  await auth.logout();
  expect([saved().accessToken, saved().refreshToken]).toEqual([undefined, undefined]);
  expect(load().getState().status).toBe('anonymous');
});

it('a cookie that has expired leaves the user signed in', async () => {
  put('profile', { refreshToken: backend.signIn('ann').refreshToken });
  const auth = clientOn(recipes.cookieAndStorage());
  expect(await userOf(auth)).toBe('ann');
  document.cookie = 'token=; path=/; max-age=0';
  expect(await userOf(clientOn(recipes.cookieAndStorage()))).toBe('ann');
});

it('remember me: each login puts the record and the copy in one storage', async () => {
  const { auth, logIn } = recipes.withRememberMe(apiOf(backend));
  untilTestEnds(auth);
  for (const remember of [true, false, true, false]) {
    await logIn({}, remember);
    await auth.refresh();
    expect([localStorage.length, sessionStorage.length]).toEqual(remember ? [2, 0] : [0, 2]);
  }
  await auth.logout();
  expect(JSON.stringify([localStorage, sessionStorage])).not.toContain('secret');
});

it('remember me: a logout during a rollback holds, though another user is then remembered', async () => {
  sessionStorage.setItem('tokens', JSON.stringify(backend.signIn('ann')));
  const before = recipes.withRememberMe(apiOf(backend)).auth;
  expect(await userOf(before)).toBe('ann');
  before.dispose();

  sessionStorage.removeItem('tokens');
  localStorage.setItem('tokens', JSON.stringify(backend.signIn('bob')));
  expect(await userOf(untilTestEnds(recipes.withRememberMe(apiOf(backend)).auth))).toBe('bob');
});

const INITIAL = { accessToken: '', refreshToken: '', theme: 'light' };

/** Each starts its library's store, as a page load does. */
const STATES = {
  Pinia: {
    saved: recipes.savedByPinia,
    start() {
      const pinia = createPinia().use(persistedState);
      createApp({}).use(pinia);
      const user = defineStore('user', { state: () => ({ ...INITIAL }), persist: true })(pinia);
      return { get: () => user, set: (fields) => user.$patch(fields) };
    },
  },
  zustand: {
    saved: recipes.savedByZustand,
    start() {
      const user = createStore(persist(() => INITIAL, { name: 'user' }));
      return { get: user.getState, set: user.setState };
    },
  },
  'redux-persist': {
    saved: recipes.savedByRedux,
    async start() {
      const user = (state = INITIAL, { fields }: any) => (fields ? { ...state, ...fields } : state);
      const storage = {
        getItem: async (key) => localStorage.getItem(key),
        setItem: async (key, value) => localStorage.setItem(key, value),
        removeItem: async (key) => localStorage.removeItem(key),
      };
      const store = legacy_createStore(
        persistReducer({ key: 'root', storage }, combineReducers({ user })),
      );
      await new Promise<void>((resolve) => persistStore(store, null, resolve));
      return {
        get: () => store.getState().user,
        set: (fields) => store.dispatch({ type: 'set', fields } as any),
      };
    },
  },
};

describe.each(Object.keys(STATES))('tokens in a state that %s saves', (name) => {
  const { saved, start } = STATES[name];
  const untilSaved = (fields) => expect.poll(saved, { interval: 2 }).toMatchObject(fields);

  async function deployed() {
    const tokens = backend.signIn('ann');
    (await start()).set({ ...tokens, theme: 'dark' });
    await untilSaved(tokens);
    const state = await start();
    return { state, auth: clientOn(recipes.persistedState(saved, state.get, state.set)) };
  }

  it('are kept in step, beside the rest of that state', async () => {
    const { auth, state } = await deployed();
    backend.expire();
    expect(await userOf(auth)).toBe('ann');
    const accessToken = auth.peekAccessToken();
    await untilSaved({ accessToken, refreshToken: 'secret-refresh-2', theme: 'dark' });
    expect(state.get().accessToken).toBe(accessToken);

    await auth.logout();
    await untilSaved({ accessToken: '', refreshToken: '', theme: 'dark' });
    expect((await auth.restore()).status).toBe('anonymous');
    await auth.setSession(backend.signIn('bob'));
    expect(await userOf(auth)).toBe('bob');
    await untilSaved({ accessToken: auth.peekAccessToken() });
  });

  it("follow another tab's, so that the next save keeps those", async () => {
    const { auth, state } = await deployed();
    const tokens = backend.signIn('bob');
    (await start()).set(tokens);
    await untilSaved(tokens);
    dispatchEvent(new StorageEvent('storage'));
    state.set({ theme: 'blue' });
    await untilSaved({ ...tokens, theme: 'blue' });
    expect((await auth.restore()).claims.sub).toBe('bob');
  });
});
