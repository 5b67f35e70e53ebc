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
