import { STORE } from '../options.js';
import { check, checkOptions, FUNCTION } from '../platform/checks.js';
import {
  WRAP_KEEPER,
  type Keeper,
  type KeeperParts,
  type WrappingStore,
} from '../session/keeper.js';
import type { TokenStore } from '../types.js';
import { createCopy, type MirrorOptions } from './copy.js';
import { followMirror } from './follow.js';
import { createMirror, NO_CLIENT, type Mirror, type MirrorClient } from './mirror.js';

/**
 * Keeps the app's own copy of the tokens in step with a store, both ways. Users who are signed in stay
 * so, and code that reads the app's keys goes on working.
 *
 * @example
 * createMirroredStore(createLocalStorageStore(), {
 *   read: () => ({ accessToken: getToken(), refreshToken: getRefreshToken() }),
 *   write: (tokens) => (tokens ? saveTokens(tokens) : removeTokens()),
 * });
 */
export function createMirroredStore(store: TokenStore, options: MirrorOptions): TokenStore {
  DEV: {
    check('store', store, STORE);
    checkOptions(options, { read: FUNCTION, write: FUNCTION });
    for (const name of ['read', 'write'] as const) {
      check(`option "${name}"`, options[name], FUNCTION);
    }
  }
  /** Each client starts afresh, as a page does. */
  let mirror = createMirror(store, createCopy(options), NO_CLIENT);

  const mirrored: WrappingStore = {
    ...store,
    sharedKey: store.sharedKey,
    get: () => mirror.get(),
    set: (session) => mirror.set(session),
    clear: () => mirror.clear(),

    [WRAP_KEEPER](parts, create) {
      const start = (client: MirrorClient): Mirror =>
        (mirror = createMirror(store, createCopy(options, parts.report), client));

      return followMirror(parts, start, (onJoin) => {
        const createWatched = (own: KeeperParts): Keeper =>
          create({ ...own, joinPeers: (view) => own.joinPeers(onJoin(view, own.store.sharedKey)) });
        return (
          (store as WrappingStore)[WRAP_KEEPER]?.(parts, createWatched) ?? createWatched(parts)
        );
      });
    },
  };
  return mirrored;
}
