/* The app's `sessions`, made to fail aloud. An error that passed for an empty store would be a logout. */
import type { Rule } from '../../platform/checks.js';
import { fieldsOf, hasMethods, isNumber, isString } from '../../platform/guards.js';
import type { SessionStore } from '../types.js';

/** Each method rejects if the store has failed. */
export interface AppStore {
  get(key: string): Promise<string | undefined>;
  set(key: string, value: string, ttlMs: number): Promise<void>;
  delete(key: string): Promise<void>;
}

export const SESSION_STORE: Rule = [
  (value) => hasMethods(value, 'get', 'set', 'delete'),
  'an object with get, set and delete, such as a Keyv',
];

interface Keyv {
  store: { get(key: string): unknown };
  on(event: 'error', listener: () => void): unknown;
}

function isKeyv(sessions: unknown): sessions is Keyv {
  return hasMethods(sessions, 'on') && hasMethods(fieldsOf(sessions).store, 'get');
}

export function appStoreOf(sessions: SessionStore): AppStore {
  let errorCount = 0;
  if (isKeyv(sessions)) sessions.on('error', () => errorCount++);

  async function get(key: string): Promise<string | undefined> {
    const value: unknown = (await sessions.get(key)) ?? undefined;
    if (value === undefined || isString(value)) return value;
    // unstorage and Upstash parse what they read, and version 0.3 writes '1' as a mark.
    if (isNumber(value)) return String(value);
    throw new TypeError('sessions.get gave something other than a string.');
  }

  /**
   * Keyv answers `undefined` when its store fails. Some of its stores then emit an error. Others
   * throw one, which Keyv drops, so the store is asked directly.
   */
  async function getFromKeyv(keyv: Keyv, key: string): Promise<string | undefined> {
    const countBefore = errorCount;
    await keyv.store.get(key);
    const value = await get(key);
    if (value === undefined && errorCount > countBefore) throw new Error('Keyv emitted an error.');
    return value;
  }

  const store: AppStore = {
    get: async (key) =>
      (await get(key)) ?? (isKeyv(sessions) ? getFromKeyv(sessions, key) : undefined),

    async set(key, value, ttlMs) {
      const countBefore = errorCount;
      if ((await sessions.set(key, value, ttlMs)) === false) {
        throw new Error('sessions.set gave false.');
      }
      // Keyv answers `true` where its store has only emitted an error, which may be another call's.
      if (errorCount > countBefore && (await get(key)) !== value) {
        throw new Error('Keyv emitted an error.');
      }
    },

    async delete(key) {
      // `false` may also mean that it was not there.
      if ((await sessions.delete(key)) === false && (await store.get(key))) {
        throw new Error('sessions.delete gave false.');
      }
    },
  };
  return store;
}
