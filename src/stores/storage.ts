import { check, checkOptions, TEXT } from '../platform/checks.js';
import { hasMethods, isPromise } from '../platform/guards.js';
import { noop } from '../platform/tasks.js';
import type { MaybePromise, StoredSession, TokenStore } from '../types.js';
import { memoryInPlaceOf } from './memory.js';

export const DEFAULT_KEY = 'auth.session';

export interface KeyValueStorage {
  getItem(key: string): MaybePromise<string | null | undefined>;
  setItem(key: string, value: string): unknown;
  removeItem(key: string): unknown;
}

export interface StorageOptions {
  /** Where the record is kept. Default: `auth.session`. */
  key?: string;
}

/** The client checks what this returns: a store does not look inside the record. */
export function parseStored(text: string | null | undefined): StoredSession | null {
  return text ? (JSON.parse(text) as StoredSession) : null;
}

export function keyOf(options: StorageOptions): string {
  DEV: checkOptions(options, { key: TEXT });
  return options.key ?? DEFAULT_KEY;
}

function done(result: unknown): MaybePromise<void> {
  return isPromise(result) ? result.then(noop) : undefined;
}

/** Node's own `localStorage` is passed over: all users of a server would share it. */
export function webStore(name: 'localStorage' | 'sessionStorage', key: string): TokenStore {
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
  return webStore('localStorage', keyOf(options));
}

/** A store on any storage, sync or async. It says nothing of who shares that. */
export function storeOn(storage: KeyValueStorage, key: string): TokenStore {
  DEV: check('storage', storage, [
    (value) => hasMethods(value, 'getItem', 'setItem', 'removeItem'),
    'an object with getItem, setItem and removeItem',
  ]);
  return {
    get() {
      const text = storage.getItem(key);
      return isPromise(text) ? text.then(parseStored) : parseStored(text);
    },
    set: (session) => done(storage.setItem(key, JSON.stringify(session))),
    clear: () => done(storage.removeItem(key)),
  };
}
