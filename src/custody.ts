import { noop } from './platform/tasks.js';
import { isUsableRecord, type SessionRecord } from './record/format.js';
import type { Credentials, Problem } from './tokens/tokens.js';
import type { TokenStore } from './types.js';

/**
 * Where the refresh token lives: with the client, which reads it from a reply's body, or in an
 * HttpOnly cookie, which no script can read or delete. The first is below, and http-only/ is the second.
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

const never = (): boolean => false;

/** The refresh token comes in a reply's body, and the record holds it: no record, no session. */
export function createBodyCustody({ store }: { store: TokenStore }): Custody {
  return {
    holdsRefreshToken: true,
    holdsAccessToken: true,
    tabKey: store.sharedKey,
    isUsable: isUsableRecord,
    mayRestore: never,
    isLoggedOut: never,
    setLoggedOut: noop,
    excuses: never,

    callDefaults: ({ accessToken, refreshToken }, isRefresh) => ({
      // `createWorkerAdapter` seals the reply with it. It is a function, so that no log shows it.
      getRefreshSecret: () => isRefresh && (refreshToken ?? accessToken),
    }),
  };
}
