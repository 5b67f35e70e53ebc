// A page and a service worker, each of any release, with a backend behind the worker's `fetch`.
import { readFileSync } from 'node:fs';
import { runInThisContext } from 'node:vm';
import axios from 'axios';
import * as main from 'axios-auth-client';
import { onTestFinished, vi } from 'vitest';
import { API } from '../support/client.js';
import { loadReleased, releasedEntry } from '../support/released.js';
import { openBrowser, startNewWorker } from '../worker/fake-browser.js';

export const current = { ...main, startWorker: startNewWorker };

export const load = async (commit) => ({
  ...(await loadReleased(commit)),
  startWorker: () => runInThisContext(readFileSync(releasedEntry(commit, 'worker'), 'utf8')),
});

/** Starts a build's worker, in place of any other, on a browser's IndexedDB. */
export async function install({ startWorker }, backend, database) {
  const browser = await openBrowser({ startWorker });
  vi.stubGlobal('indexedDB', database);
  vi.stubGlobal('fetch', backend.fetch);
  return browser;
}

const noDirectCall = {
  request() {
    throw new Error('The call went round the worker.');
  },
};

/** A new page that finds these tokens. */
export async function openPage(build, tokens, options = {}) {
  const adapter = build.createWorkerAdapter('/assets/worker.js');
  const http = axios.create({ baseURL: API, adapter, transport: noDirectCall });
  const store = build.createMemoryStore();
  const api = axios.create({ baseURL: API });
  const auth = build.createAuthClient(api, { refresh: '/refresh', store, http, ...options });
  onTestFinished(auth.dispose);
  await auth.setSession(tokens);
  /** Gives the refresh token that the page then has. */
  const refresh = () => auth.refresh().then(async () => (await store.get()).refreshToken);
  return { auth, refresh };
}
