import axios from 'axios';
import { createServerPeers } from 'axios-auth-client/server';
import { onTestFinished } from 'vitest';
import { createBackend } from '../support/backend.js';
import { API, clientFor } from '../support/client.js';

export const SHARED = Symbol.for('axios-auth-client.peers.1');

/** Peers with a memory of their own, as in another process. */
export function replica(options = {}) {
  delete globalThis[SHARED];
  const peers = createServerPeers(options);
  const { entries } = globalThis[SHARED];
  delete globalThis[SHARED];
  onTestFinished(() => entries.forEach((kept) => kept.drop()));
  return Object.assign(peers, { entries });
}

export function storeOf(record) {
  const store = {
    record,
    get: () => store.record,
    set: (next) => void (store.record = JSON.parse(JSON.stringify(next))),
    clear: () => void (store.record = null),
  };
  return store;
}

/** A backend, and a client for each request to the site. A `cookie` is a stored record. */
export function createSite(backend = createBackend(), common = {}) {
  function request(peers, cookie, { baseURL = API, ...options }: any = {}) {
    const store = storeOf(cookie);
    const api = axios.create({ baseURL, adapter: backend.adapter });
    const client = clientFor(api, { revoke: '/revoke', store, peers, ...common, ...options });
    const user = () => api.get('/me').then(({ data }) => data.user);
    return { ...client, store, user };
  }

  return {
    backend,
    request,
    async login(reply = backend.signIn()) {
      const { auth, store } = request(undefined, null);
      await auth.setSession(reply);
      return store.record;
    },
    /** Refreshes in a request of its own, and gives the new cookie. */
    async rotate(peers, cookie, options = {}) {
      const { auth, store } = request(peers, cookie, options);
      await auth.refresh();
      return store.record;
    },
  };
}
