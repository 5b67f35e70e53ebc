// Each contender is set up as its own manual advises, with its tokens in localStorage.
import { createRequire } from 'node:module';

const items = new Map();
globalThis.window = {
  localStorage: {
    getItem: (key) => items.get(key) ?? null,
    setItem: (key, value) => void items.set(key, value),
    removeItem: (key) => void items.delete(key),
  },
};
const { localStorage } = window;

// axios-jwt is CommonJS alone, and all must run on the same copy of axios.
const require = createRequire(import.meta.url);
const axios = require('axios');
const ours = require('axios-auth-client');
const { createAuthRefresh } = require('axios-auth-refresh');
const queue = require('axios-auth-refresh-queue');
const jwt = require('axios-jwt');

const instanceOf = ({ adapter }) => axios.create({ baseURL: 'https://api.example.com', adapter });

async function refreshAt(server, refreshToken) {
  return (await instanceOf(server).post('/refresh', { refreshToken })).data;
}

export const contenders = {
  /** A fixed header: it cannot refresh, so it runs only where the token stays good. */
  async 'bare axios'(server) {
    const api = instanceOf(server);
    api.defaults.headers.common.Authorization = `Bearer ${server.issue().accessToken}`;
    return api;
  },

  async 'axios-auth-client'(server, autoRefresh) {
    const store = ours.createLocalStorageStore();
    const auth = ours.createAuthClient(instanceOf(server), {
      refresh: '/refresh',
      store,
      autoRefresh,
    });
    await auth.setSession(server.issue());
    return Object.assign(auth.axios, { dispose: auth.dispose });
  },

  async 'axios-auth-refresh'(server) {
    const api = instanceOf(server);
    const save = ({ accessToken, refreshToken }) => {
      localStorage.setItem('token', accessToken);
      localStorage.setItem('refresh', refreshToken);
    };
    save(server.issue());
    api.interceptors.request.use((config) => {
      config.headers.Authorization = `Bearer ${localStorage.getItem('token')}`;
      return config;
    });
    const refresh = async () => save(await refreshAt(server, localStorage.getItem('refresh')));
    // Its default rejects concurrent 401s.
    createAuthRefresh(api, refresh, { deduplicateRefresh: false });
    return api;
  },

  async 'axios-auth-refresh-queue'(server) {
    const api = instanceOf(server);
    const onSuccess = ({ accessToken, refreshToken }) => {
      localStorage.setItem('queue.token', accessToken);
      localStorage.setItem('queue.refresh', refreshToken);
    };
    onSuccess(server.issue());
    queue.applyAuthTokenInterceptor(api, {
      headerTokenHandler(config) {
        config.headers.Authorization = `Bearer ${localStorage.getItem('queue.token')}`;
      },
      getRefreshToken: () => localStorage.getItem('queue.refresh'),
      requestRefresh: (refreshToken) => refreshAt(server, refreshToken),
      onSuccess,
      onFailure() {},
    });
    return api;
  },

  async 'axios-jwt'(server) {
    const api = instanceOf(server);
    const requestRefresh = (refreshToken) => refreshAt(server, refreshToken);
    jwt.applyAuthTokenInterceptor(api, {
      requestRefresh,
      getStorage: () => jwt.getBrowserLocalStorage(),
    });
    await jwt.setAuthTokens(server.issue());
    return api;
  },
};
