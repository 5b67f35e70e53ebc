// One app in two releases: with interceptors of its own, and with the client. It starts as its page loads.
import axios from 'axios';
import {
  createAuthClient,
  createLocalStorageStore,
  createMirroredStore,
} from '../../../dist/index.js';
import { helpers } from './own-tokens.js';

const api = axios.create({ baseURL: '/api' });
const credentials = (username) => ({ username, password: 'demo' });

function oldRelease() {
  const plain = axios.create({ baseURL: '/api' });
  const refreshToken = () => JSON.parse(helpers.read().refreshToken);
  let refreshing;
  api.interceptors.request.use((config) => {
    config.headers.Authorization = `Bearer ${helpers.read().accessToken}`;
    return config;
  });
  api.interceptors.response.use(undefined, async (error) => {
    if (error.response?.status !== 401 || error.config.isRetry || !refreshToken()) throw error;
    await (refreshing ??= plain
      .post('/auth/refresh', { refreshToken: refreshToken() })
      .then(
        ({ data }) => helpers.write(data),
        () => helpers.write(null),
      )
      .finally(() => (refreshing = undefined)));
    return api({ ...error.config, isRetry: true });
  });
  return {
    isSignedIn: () => !!refreshToken(),
    login: async (user) => helpers.write((await plain.post('/auth/login', credentials(user))).data),
    // It tells no server, so the tokens would still work.
    logout: () => helpers.write(null),
  };
}

function newRelease() {
  const auth = createAuthClient(api, {
    refresh: '/auth/refresh',
    store: createMirroredStore(createLocalStorageStore(), helpers),
    refreshTimeoutMs: 120_000,
    onSessionEnd: ({ reason }) => seen.ends.push(reason),
    onError: ({ code }) => seen.errors.push(code),
  });
  return {
    auth,
    isSignedIn: () => auth.getState().status === 'authenticated',
    login: async (user) =>
      auth.setSession(await api.post('/auth/login', credentials(user), { skipAuth: true })),
    logout: auth.logout,
  };
}

const seen = { ends: [], errors: [] };
const whoAmI = () =>
  api.get('/me').then(
    ({ data }) => data.user,
    () => 'nobody',
  );

function start() {
  const release = window.release === 'old' ? oldRelease() : newRelease();
  window.app = {
    auth: { dispose() {} },
    ...release,
    seen,
    whoAmI,
    passedGuard: release.isSignedIn(),
  };
}

/** Tabs that a driver loads one by one start at the same instant, on this word. */
if (location.search.includes('waits')) {
  new BroadcastChannel('start').onmessage = () => {
    start();
    window.firstAnswer = whoAmI();
  };
} else start();
