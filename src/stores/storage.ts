import { check, checkOptions, TEXT } from '../platform/checks.js';
import { hasMethods, isPromise } from '../platform/guards.js';
import { noop } from '../platform/tasks.js';
import type { MaybePromise, StoredSession, TokenStore } from '../types.js';
import { memoryInPlaceOf } from './memory.js';

export const DEFAULT_KEY = 'auth.session';

interface KeyValueStorage {
  getItem(key: string): MaybePromise<string | null | undefined>;
  setItem(key: string, value: string): unknown;
  removeItem(key: string): unknown;
}

interface StorageOptions {
  /** Where the record is kept. Default: `auth.session`. */
  key?: string;
}

/** The client checks what this returns: a store does not look inside the record. */
export function parseStored(text: string | null | undefined): StoredSession | null {
  return text ? (JSON.parse(text) as StoredSession) : null;
}

function keyOf(options: StorageOptions): string {
  DEV: checkOptions(options, { key: TEXT });
  return options.key ?? DEFAULT_KEY;
}

function done(result: unknown): MaybePromise<void> {
  return isPromise(result) ? result.then(noop) : undefined;
}

/** Node's own `localStorage` is passed over: all users of a server would share it. */
function webStore(name: 'localStorage' | 'sessionStorage', options: StorageOptions): TokenStore {
  const key = keyOf(options);
  if (typeof window === 'undefined' || !(name in window)) return memoryInPlaceOf(name);
  // The storage is looked up on each use: where it is blocked, even naming it throws.
  return {
    get: () => parseStored(window[name].getItem(key)),
    set: (session) => window[name].setItem(key, JSON.stringify(session)),
    clear: () => window[name].removeItem(key),
    sharedKey: name === 'localStorage' ? `storage:${key}` : undefined,
  };
}

/** Keeps the session in localStorage: it survives a restart, and all tabs share it. */
export function createLocalStorageStore(options: StorageOptions = {}): TokenStore {
  return webStore('localStorage', options);
}

/**
 * Keeps the session in sessionStorage: it survives a reload, and each tab has its own. A duplicated
 * tab starts with a copy of the refresh token, which a rotating server will take for theft.
 */
export function createSessionStorageStore(options: StorageOptions = {}): TokenStore {
  return webStore('sessionStorage', options);
}

function isSessionStorage(storage: unknown): boolean {
  try {
    return storage === window.sessionStorage;
  } catch {
    return false;
  }
}

/** Keeps the session in any storage, sync or async. Tabs share it, unless it is sessionStorage. */
export function createStorageStore(
  storage: KeyValueStorage,
  options: StorageOptions = {},
): TokenStore {
  DEV: check('storage', storage, [
    (value) => hasMethods(value, 'getItem', 'setItem', 'removeItem'),
    'an object with getItem, setItem and removeItem',
  ]);
  const key = keyOf(options);
  return {
    get() {
      const text = storage.getItem(key);
      return isPromise(text) ? text.then(parseStored) : parseStored(text);
    },
    set: (session) => done(storage.setItem(key, JSON.stringify(session))),
    clear: () => done(storage.removeItem(key)),
    sharedKey: isSessionStorage(storage) ? undefined : `storage:${key}`,
  };
}
