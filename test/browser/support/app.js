// The app under test. It runs in each tab, on the built package.
import axios from 'axios';
import * as library from '../../../dist/index.js';
import { helpers } from './own-tokens.js';
import { spyOnPage } from './spies.js';

/** Runs in a later task. A timer would take a second in a hidden tab. */
function later(work) {
  const { port1, port2 } = new MessageChannel();
  port2.postMessage(null);
  return new Promise((resolve) => (port1.onmessage = resolve)).then(() => (port1.close(), work()));
}

const STORES = {
  memory: library.createMemoryStore,
  localStorage: library.createLocalStorageStore,
  sessionStorage: library.createSessionStorageStore,
  cookies: library.createCookieStore,
  wrappedLocalStorage: (options) => library.createStorageStore(localStorage, options),
  wrappedSessionStorage: (options) => library.createStorageStore(sessionStorage, options),
  asyncStorage: (options) =>
    library.createStorageStore(
      {
        getItem: (key) => later(() => localStorage.getItem(key)),
        setItem: (key, value) => later(() => localStorage.setItem(key, value)),
        removeItem: (key) => later(() => localStorage.removeItem(key)),
      },
      options,
    ),
  mirrored: () => library.createMirroredStore(library.createLocalStorageStore(), helpers),
  remembered: () => library.createRememberMeStore({ remember: () => true }),
  notRemembered: () => library.createRememberMeStore({ remember: () => false }),
  own: () => ({
    get: () => JSON.parse(localStorage.getItem('own')),
    set: (session) => localStorage.setItem('own', JSON.stringify(session)),
    clear: () => localStorage.removeItem('own'),
    sharedKey: 'own',
  }),
};

const REMOVALS = {
  locks: () => delete Navigator.prototype.locks,
  indexedDB: () => delete window.indexedDB,
  BroadcastChannel: () => delete window.BroadcastChannel,
};

/** A refresh that has this tab's turn, and whose call never goes out. */
function stall() {
  window.app.isStalled = true;
  return new Promise(() => {});
}

function createApp({ store = 'memory', storeOptions, defaults, without = [], stalls, ...options }) {
  for (const feature of without) REMOVALS[feature]();
  const seen = { statuses: [], ends: [], errors: [] };
  const api = axios.create({ baseURL: '/api', ...defaults });
  const auth = library.createAuthClient(api, {
    refresh: stalls ? stall : '/auth/refresh',
    revoke: '/auth/logout',
    store: STORES[store](storeOptions),
    // Tests hold refreshes back, and a busy machine must not turn that into a timeout.
    refreshTimeoutMs: 120_000,
    onSessionEnd: ({ reason }) => seen.ends.push(reason),
    onError: ({ code }) => seen.errors.push(code),
    ...options,
  });
  auth.subscribe(({ status }) => seen.statuses.at(-1) === status || seen.statuses.push(status));

  return {
    api,
    auth,
    seen,
    async login(username) {
      const credentials = { username, password: 'demo' };
      await auth.setSession(await api.post('/auth/login', credentials, { skipAuth: true }));
    },
    send: (config) =>
      api.request(config).then(
        ({ data }) => data,
        ({ code, response }) => ({ failed: response ? `${code} ${response.status}` : code }),
      ),
    state() {
      const { status, isRefreshing, claims, error } = auth.getState();
      return {
        status,
        isRefreshing,
        user: claims?.sub,
        tokenId: claims?.jti,
        error: error?.code ?? null,
      };
    },
  };
}

Object.assign(window, {
  library,
  stores: STORES,
  spies: spyOnPage(),
  /** Creates the client, or creates it again as a hot reload would. */
  start(config) {
    window.app?.auth.dispose();
    window.app = createApp(config);
  },
});
