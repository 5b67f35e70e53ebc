import type { RefreshReason, Verdict } from './endpoints/verdict.js';

/**
 * What the client does and why. It holds no token, no query string and no user.
 *
 * @example
 * createAuthClient(api, { refresh, onEvent: (event: AuthEvent) => console.debug(event) });
 */
export type AuthEvent =
  | { type: 'login' }
  /** One for each call to the auth server, so a retry has its own. */
  | { type: 'refresh-start'; reason: RefreshReason }
  | { type: 'refresh-success' }
  | { type: 'refresh-failure'; verdict: Verdict; message: string }
  | { type: 'replay'; method: string; url: string }
  /** A newer record was taken from another tab or server, or from the store. */
  | { type: 'record'; from: 'peer' | 'store' }
  /** An expiry has a message, which says what caused it. */
  | { type: 'end'; reason: 'expired' | 'logout'; message?: string };

/** The error of an app's own HTTP client may quote a URL. */
export function withoutQueries({ message }: Error): string {
  return message.replace(/\?\S+/g, '');
}
