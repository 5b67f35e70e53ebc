import { warn } from '../platform/warnings.js';
import type { StoredSession, TokenStore } from '../types.js';

/** Keeps the session until the page is left. Other tabs and other clients do not see it. */
export function createMemoryStore(): TokenStore {
  let kept: StoredSession | null = null;
  return {
    get: () => kept,
    set(session) {
      kept = session;
    },
    clear() {
      kept = null;
    },
  };
}

/** Stands in for a place that only pages have. That is expected on a server, but not in a worker. */
export function memoryInPlaceOf(place: string): TokenStore {
  DEV: if ('importScripts' in globalThis) {
    warn(`a worker has no ${place}, so the session is kept in memory.`);
  }
  return createMemoryStore();
}
