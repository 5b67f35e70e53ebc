// One tab of the `race` measure. Each contender is set up as well as its manual allows.
import axios from 'axios';
import { createAuthClient, createLocalStorageStore } from 'axios-auth-client';
import { createAuthRefresh } from 'axios-auth-refresh';
import { applyAuthTokenInterceptor as applyQueue } from 'axios-auth-refresh-queue';
import * as jwt from 'axios-jwt';

const api = axios.create();
const renew = async (refreshToken) => (await axios.post('/auth/refresh', { refreshToken })).data;
const stored = () => JSON.parse(localStorage.getItem('tokens'));
const save = (tokens) => localStorage.setItem('tokens', JSON.stringify(tokens));
let lastSent;

function attach(config) {
  config.headers.Authorization = `Bearer ${(lastSent = stored().accessToken)}`;
  return config;
}

/** Each gives the way to log in. */
const SET_UPS = {
  'axios-auth-client': () =>
    createAuthClient(api, { refresh: '/auth/refresh', store: createLocalStorageStore() })
      .setSession,

  'axios-auth-refresh'() {
    api.interceptors.request.use(attach);
    createAuthRefresh(api, () => renew(stored().refreshToken).then(save), {
      deduplicateRefresh: false,
    });
    return save;
  },

  'axios-auth-refresh-queue'() {
    applyQueue(api, {
      headerTokenHandler: attach,
      getRefreshToken: () => stored().refreshToken,
      checkTokenIsValid: () => stored().accessToken !== lastSent && stored().accessToken,
      requestRefresh: renew,
      onSuccess: save,
      onFailure() {},
    });
    return save;
  },

  'axios-jwt'() {
    jwt.applyAuthTokenInterceptor(api, { requestRefresh: renew });
    return jwt.setAuthTokens;
  },
};

window.logIn = SET_UPS[location.search.slice(1)]();
const channel = new BroadcastChannel('go');
window.ready = () => {
  const started = new Promise((resolve) => (channel.onmessage = resolve));
  window.done = started.then(() => api.get('/me')).catch(() => {});
};
window.go = () => new BroadcastChannel('go').postMessage(null);
