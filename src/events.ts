import type { AuthError } from './errors.js';

/** Why a refresh began. */
export type RefreshReason =
  /** The access token is still good, but will expire soon. */
  | 'early'
  | 'expired'
  /** The API has refused the access token. */
  | 'refused'
  /** There is no access token yet. */
  | 'restore'
  /** The app called `refresh()`. */
  | 'requested'
  /** The revocation was refused, and may want a good access token. */
  | 'logout';

/** What a failed refresh means. The session is kept in all cases but `over`. */
export type Verdict =
  | 'over'
  /** The access token is used until it expires or is refused, and that refresh decides. */
  | 'not-due'
  /** It may be a firewall's page. The access token is sent, to hear what the API says. */
  | 'doubtful'
  | 'misconfigured'
  | 'retry'
  | 'failed';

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

/** Hands an event to `onEvent`. */
export type Emit = (event: AuthEvent) => void;

/** Hands a failure to `onError`. */
export type Report = (error: AuthError) => void;

/** The error of an app's own HTTP client may quote a URL. */
export function withoutQueries({ message }: Error): string {
  return message.replace(/\?\S+/g, '');
}
