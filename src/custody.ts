import type { SessionRecord } from './record/format.js';
import type { Credentials, Problem } from './tokens/tokens.js';

/**
 * Where the refresh token lives: with the client, which reads it from a reply's body, or in an
 * HttpOnly cookie, which no script can read or delete. lifecycle/ has the two.
 */
export interface Custody {
  holdsRefreshToken: boolean;
  /** Requests carry an access token that the client holds, and not only cookies. */
  holdsAccessToken: boolean;
  /** Tabs with the same key share the session. It goes into the names of their locks and channel. */
  tabKey?: string;
  /** Tells a record that this client can go on with, in the store or in a tab's message. */
  isUsable: (value: unknown) => value is SessionRecord;
  /** There may be a session that no record tells of, and that a refresh would find. */
  mayRestore(): boolean;
  /** The user has logged out, which outranks whatever is stored. */
  isLoggedOut(): boolean;
  /** Call as the app begins a session, with `false`, and as it ends one. */
  setLoggedOut(isLoggedOut: boolean): void;
  /** Tells whether a login goes through although its reply has this problem. */
  excuses(problem: Problem): boolean;
  /** The axios defaults that a call to the auth server needs, beyond the app's. */
  callDefaults(credentials: Credentials, isRefresh: boolean): object;
}
