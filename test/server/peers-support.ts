import axios from 'axios';
import * as current from 'axios-auth-client/server';
import { onTestFinished, vi } from 'vitest';
import { createBackend } from '../support/backend.js';
import { advance, API, clientFor, useFakeTime, watch } from '../support/client.js';
import { instantCrypto } from './peers-crypto.js';

export const SHARED = Symbol.for('axios-auth-client.peers.1');

/** Peers with a memory of their own, as in another process. */
export function replica(options = {}, { createServerPeers } = current) {
  delete globalThis[SHARED];
  const peers = createServerPeers(options);
  const { entries } = globalThis[SHARED];
  delete globalThis[SHARED];
  onTestFinished(() => entries.forEach((kept) => kept.drop()));
  return Object.assign(peers, { entries });
}

/** It stands for a request's cookie, unless `perRequest` is false: then it holds the only copy. */
export function storeOf(record, perRequest = true) {
  const store = {
    perRequest,
    record,
    get: () => store.record,
    set: (next) => void (store.record = JSON.parse(JSON.stringify(next))),
    clear: () => void (store.record = null),
  };
  return store;
}

/** A backend, and a client for each request to the site. A `cookie` is a stored record. */
export function createSite(backend = createBackend(), { perRequest, ...common }: any = {}) {
  function request(peers, cookie, { baseURL = API, ...options }: any = {}) {
    const store = storeOf(cookie, perRequest);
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

export function useVirtualTime() {
  useFakeTime();
  vi.stubGlobal('crypto', instantCrypto);
}

/** Lets virtual time pass until the promise has settled. */
export async function finish<T>(promise: Promise<T>): Promise<T> {
  const seen = watch(promise);
  await advance();
  for (let count = 0; !seen.settled; count++) {
    if (count > 5000) throw new Error('It hangs.');
    await vi.advanceTimersToNextTimerAsync();
    await advance();
  }
  return promise;
}
