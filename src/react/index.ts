'use client';

import { useEffect, useSyncExternalStore } from 'react';
import type { AuthClient, AuthState } from '../types.js';

/** A server cannot see the browser's store, and hydration must match what the server drew. */
const UNKNOWN: AuthState<never, never> = Object.freeze({ status: 'loading', isRefreshing: false });

/**
 * Gives the client's state, and renders again only when that changes. It calls `restore()` on
 * mount. On a server, and while hydrating, the status is `loading`.
 *
 * @example
 * const { status, claims } = useAuth(auth);
 */
export function useAuth<Claims, User = unknown>(
  auth: AuthClient<Claims, User>,
): AuthState<Claims, User> {
  useEffect(() => void auth.restore(), [auth]);
  return useSyncExternalStore(auth.subscribe, auth.getState, () => UNKNOWN);
}
