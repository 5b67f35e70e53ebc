// An app that starts as its page loads, since a driver would come too late for these races.
import axios from 'axios';
import * as library from '../../../dist/index.js';
import { helpers } from './own-tokens.js';

const STORES = {
  memory: library.createMemoryStore,
  localStorage: library.createLocalStorageStore,
  cookies: library.createCookieStore,
  sessionStorage: library.createSessionStorageStore,
  mirrored: () => library.createMirroredStore(library.createLocalStorageStore(), helpers),
  remembered: () => library.createRememberMeStore({ remember: () => true }),
  notRemembered: () => library.createRememberMeStore({ remember: () => false }),
};

const REFRESHES = {
  url: '/auth/refresh',
  own: ({ http, refreshToken }) => http.post('/auth/refresh', { refreshToken, client: 'web' }),
  /** A new proof for each attempt, and one answer to a demand for a nonce. */
  proof({ http, refreshToken }) {
    const send = (nonce = '') =>
      http.post('/auth/refresh', { refreshToken }, { headers: { DPoP: Math.random() + nonce } });
    return send().catch(({ response }) => send(response.headers['dpop-nonce']));
  },
};

const { store = 'memory', refresh = 'url', httpOnly, defaults, ...config } = window.config;
const seen = { ends: [], errors: [], warnings: [] };
console.warn = (message) => seen.warnings.push(message);

if (config.forgetsNote) localStorage.clear();
const api = axios.create({ baseURL: '/api', ...defaults });
// The client leaves an app's own adapter as it is, so this one turns keepalive off.
if (config.ownAdapter) api.defaults.adapter = (request) => axios.getAdapter('xhr')(request);

const adapter = 'workerUrl' in config ? library.createWorkerAdapter(config.workerUrl) : undefined;
const http = adapter && axios.create({ baseURL: '/api', ...defaults, adapter });
const auth = library.createAuthClient(api, {
  refresh: REFRESHES[refresh],
  revoke: '/auth/logout',
  store: STORES[store](),
  httpOnly,
  http,
  refreshTimeoutMs: config.refreshTimeoutMs ?? 120_000,
  onSessionEnd: ({ reason }) => seen.ends.push(reason),
  onError: ({ code }) => seen.errors.push(code),
});

if (config.replacesFetch) window.fetch = library.createAuthFetch(auth);

const whoAmI = () =>
  api.get('/me').then(
    ({ data }) => data.user,
    ({ code }) => `nobody (${code})`,
  );

window.app = {
  api,
  auth,
  http,
  seen,
  whoAmI,
  async login(username) {
    const credentials = { username, password: 'demo' };
    await auth.setSession(await api.post('/auth/login', credentials, { skipAuth: true }));
  },
  firstAnswer: location.search.includes('asks') ? whoAmI() : undefined,
};
