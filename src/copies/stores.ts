import { attempt } from '../platform/browser.js';
import { WRAP_KEEPER, type WrappingStore } from '../session/keeper.js';
import {
  keyOf,
  storeOn,
  webStore,
  type KeyValueStorage,
  type StorageOptions,
} from '../stores/storage.js';
import type { TokenStore } from '../types.js';
import { amongCopies } from './peers.js';

function sharedWithCopies(store: TokenStore, key: string): WrappingStore {
  return { ...store, sharedKey: undefined, [WRAP_KEEPER]: amongCopies(key) };
}

/**
 * Keeps the session in sessionStorage: it survives a reload, and each tab has its own. A duplicated
 * tab shares the session that it was copied with.
 */
export function createSessionStorageStore(options: StorageOptions = {}): TokenStore {
  const key = keyOf(options);
  const store = webStore('sessionStorage', key);
  // What stands in for it on a server or in a worker has no copies.
  return 'sharedKey' in store ? sharedWithCopies(store, key) : store;
}

/** Keeps the session in any storage, sync or async. Tabs share it, unless it is sessionStorage. */
export function createStorageStore(
  storage: KeyValueStorage,
  options: StorageOptions = {},
): TokenStore {
  const key = keyOf(options);
  const store = storeOn(storage, key);
  return storage === attempt(() => window.sessionStorage)
    ? sharedWithCopies(store, key)
    : { ...store, sharedKey: `storage:${key}` };
}
