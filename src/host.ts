import { dropsWork, inBrowser } from './platform/browser.js';
import { fieldsOf } from './platform/guards.js';
import type { SessionRecord } from './record/format.js';
import type { Tokens } from './tokens/tokens.js';
import type { AuthClientOptions } from './types.js';

/** What a client runs in: a page, a job, or one request to a server. */
export interface Host {
  /** False where a new token could not be kept. The client then sends the one that it has. */
  mayWrite(): boolean;
  /** It serves one incoming request, so a refresh in the background could end too late. */
  isPerRequest: boolean;
  /**
   * Other processes read the same store, and the only copy of the session is there. So nothing is
   * done until it is written, and a store that fails is waited for and never taken for empty.
   */
  sharesStore: boolean;
  /** A refresh is due, and `mayWrite` is about to be asked. Some hosts can tell only by trying. */
  beforeRefresh?(): void;
  /** The API has refused a token that this client may not replace. */
  onRefused?(record: SessionRecord): void;
  /** A refresh has begun. Its call may go on after its waiters have timed out, until `ended`. */
  onRefresh?(ended: Promise<unknown>): void;
  /** `tokensFromResponse` has found these, whether or not they are taken. */
  onTokens?: (tokens: Pick<Tokens, 'accessToken' | 'refreshToken' | 'idToken'>) => unknown;
  /** The app has called `setSession()`. The record is stored next, unless this throws. */
  onLogin?(record: SessionRecord): void;
  /** False if the record is too large to be stored with its user. */
  hasRoomFor?(record: SessionRecord): boolean;
  /** The app has called `logout()` or `endSession()`. The store is cleared next. */
  onEnd?(reason: 'logout' | 'expired'): void;
}

/** Its process may answer or exit as soon as a request is done, so no work may outlast one. */
export function mustFinishFirst({ isPerRequest, sharesStore }: Host): boolean {
  return isPerRequest || sharesStore || dropsWork();
}

/** The key under which the server entry puts its host among a client's options. */
export const HOST = /* @__PURE__ */ Symbol.for('axios-auth-client.host');

/** Where no host is given, the flags of a cookie store describe it, or else `peers`. */
export function hostOf(options: AuthClientOptions & { [HOST]?: Host }): Host {
  const flags = fieldsOf(options.store);
  return (
    options[HOST] ?? {
      mayWrite: () => flags.readOnly !== true,
      isPerRequest: flags.perRequest === true && !inBrowser(),
      sharesStore: !!options.peers && !flags.perRequest,
      hasRoomFor: flags.hasRoomFor as Host['hasRoomFor'],
    }
  );
}
