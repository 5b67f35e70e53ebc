'use client';

import { useEffect, useMemo, useSyncExternalStore } from 'react';
import { checkOptions } from '../platform/checks.js';
import type { AuthClient, AuthState } from '../types.js';
import { follow, mergeStates, STATE, stateToShow, UNKNOWN } from '../ui/server-state.js';

/**
 * Gives the client's state, and renders again only when that changes. It calls `restore()` on
 * mount. On a server, and while hydrating, the status is `loading` unless `initial` is given.
 *
 * @example
 * const { status, claims } = useAuth(auth);
 */
export function useAuth<Claims, User = unknown>(
  auth: AuthClient<Claims, User>,
  options: {
    /**
     * The server's `getState()`. It is shown until the client has caught up, and the client
     * follows a login or logout that it tells of.
     *
     * @example
     * const { status, user } = useAuth(auth, { initial });
     */
    initial?: AuthState<Claims, User>;
  } = {},
): AuthState<Claims, User> {
  checkOptions(options, { initial: STATE });
  const { initial } = options;
  useEffect(() => {
    if (initial) follow(auth, initial);
    void auth.restore();
  }, [auth, initial]);
  const state = useSyncExternalStore(
    auth.subscribe,
    initial ? () => stateToShow(auth, initial) : auth.getState,
    () => initial ?? UNKNOWN,
  );
  const merged = useMemo(
    () => (initial ? mergeStates(auth, state, initial) : state),
    [auth, state, initial],
  );
  return merged as AuthState<Claims, User>;
}
