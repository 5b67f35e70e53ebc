import { changedError, expiredError, type AuthError } from '../errors.js';
import type { Fields } from '../platform/guards.js';
import type { Known } from '../record/acceptance.js';
import type { SessionRecord } from '../record/format.js';
import { isSameLogin, watchStart } from '../record/order.js';
import { claimsOf } from '../tokens/claims.js';

export interface SessionState extends Known {
  /** The live record, if signed in. */
  record?: SessionRecord;
  /** Stays the same from a login to its end. */
  id?: string;
  /**
   * Goes up when the refresh token is no longer the one to spend: with each new revision, each end,
   * and a restore that finds nothing. Turns and their calls follow it.
   */
  refreshVersion: number;
  /**
   * Goes up at the same times, except where only the refresh token has changed, as by an audience.
   * Those who wait for an access token follow it: flights and pauses.
   */
  accessVersion: number;
  /** Names the last access tokens of that version: the one that began it, and those picked up since. */
  knownAccess: string[];
  /** The store has not been read yet, and no other record has made that needless. */
  isLoading: boolean;
  /** A store that holds the only copy could not be read, so nobody knows who is signed in. */
  storeError?: AuthError;
  /** An HttpOnly cookie may hold a session, and no refresh has settled that yet. */
  isRestoring: boolean;
  /** The session is the one that was found while restoring, and not a later login. */
  wasRestored?: boolean;
  isRefreshing: boolean;
  /** Decodes the access token, once. */
  readClaims?: () => Fields | undefined;
  /** A copy of the record's user: the same object for as long as it says the same. */
  user?: unknown;
  /** What ended the last session, until the next begins. */
  endedBy?: SessionRecord['ended'];
  /** Why the last refresh failed. */
  error?: AuthError;
  /** The last session that the server refused, for the requests that still belong to it. */
  expired?: { id?: string; error: AuthError };
}

/** What the maker of a record knows of it, and no stored field says. */
export interface RecordNews {
  /** Why the session has ended. */
  error?: AuthError;
  /** A refresh has brought its access token, even if that is the same as before. */
  isRenewal?: boolean;
}

/**
 * All that can happen to a session. Only a `record` event ends one, in one of these ways:
 *
 * - `ended: 'logout'`: the app called `logout()` (login/login.ts), or the tabs' store was emptied
 *   and no tab's write explains that (session/keeping.ts).
 * - `ended: 'expired'`: the auth server refused the refresh token (renewal/flights.ts, on the verdict
 *   of endpoints/verdict.ts or `shouldEndSession`), the API refused a token that nothing can refresh
 *   (renewal/freshness.ts), another process removed the record, or the app called `endSession()`.
 * - Either of them in a peer, whose record was accepted (record/acceptance.ts).
 * - Another login's record replaces it, from `setSession()`, a peer, the store, or a refresh that
 *   brings another user. Its requests fail, but `onSessionEnd` is not called.
 *
 * By default an expired access token, an outage, a timeout and a failing store end nothing.
 */
export type SessionEvent =
  | ({ type: 'record'; record: SessionRecord } & RecordNews)
  /** The first read of the store is in, or has timed out. */
  | { type: 'loaded'; error?: AuthError }
  /** A restore has found no session behind the cookie. */
  | { type: 'anonymous'; error?: AuthError }
  /**
   * A test is over (msw/reset.ts), and the client is a new visitor's. Nothing ends by it. With `restore`
   * a cookie is yet to be tried, and the sessions in `ids` are not to come back.
   */
  | { type: 'reset'; restore: boolean; ids: string[] }
  /** A refresh has begun, or has ended with no new record. */
  | { type: 'refreshing'; isRefreshing: boolean; error?: AuthError }
  /** A stored session was replaced before it had been read, and must not be accepted later. */
  | { type: 'retire'; id: string }
  /** A refresh may have spent the token, and brought no other. `sentAt` is by `performance.now()`. */
  | { type: 'reply-lost'; sentAt: number }
  /** A peer has logged out, whether or not its record was accepted. It changes no state. */
  | { type: 'peer-logout'; record: SessionRecord };

export function reduce(state: SessionState, event: SessionEvent): SessionState {
  switch (event.type) {
    case 'record':
      return withRecord(state, event.record, event);
    case 'loaded':
      return { ...state, isLoading: false, storeError: event.error };
    case 'anonymous':
      return withNextTokens(state, event.error);
    case 'reset':
      return {
        refreshVersion: state.refreshVersion + 1,
        accessVersion: state.accessVersion + 1,
        isRestoring: event.restore,
        isRefreshing: false,
        knownAccess: [],
        retired: event.ids,
        isLoading: false,
      };
    case 'refreshing':
      return { ...state, isRefreshing: event.isRefreshing, error: event.error ?? state.error };
    case 'retire':
      return { ...state, retired: [...state.retired, event.id] };
    default:
      return state;
  }
}

function withNextTokens(state: SessionState, error: AuthError | undefined): SessionState {
  return {
    ...state,
    refreshVersion: state.refreshVersion + 1,
    accessVersion: state.accessVersion + 1,
    isRestoring: false,
    isRefreshing: false,
    error,
  };
}

const MAX_KNOWN_ACCESS = 20;

function withRecord(
  state: SessionState,
  next: SessionRecord,
  { error, isRenewal }: RecordNews,
): SessionState {
  const { record, latest, id } = state;
  const { ended, sessionId } = next;
  const isSame = record && isSameLogin(record, next);
  const after = { ...state, latest: next, record: ended ? undefined : next, isLoading: false };
  after.storeError = undefined;
  // An app may answer an expiry with `logout()`, which then ends nothing.
  if (!ended || record || state.isLoading || state.isRestoring) after.endedBy = ended;

  if (ended || !isSame) {
    after.retired = state.retired.concat(latest?.sessionId ?? [], next.endedId ?? []);
    after.id = after.record?.sessionId;
    after.wasRestored = state.isRestoring && !ended && next.generation > 0;
  }
  if (next.accessToken !== record?.accessToken) {
    let claims: Fields | undefined;
    after.readClaims = () => (claims ??= claimsOf(next.accessToken));
  }
  // The app gets a copy, since a form that is bound to it would edit the record.
  const user: string | undefined = JSON.stringify(after.record?.user ?? undefined);
  if (user !== JSON.stringify(state.user)) after.user = user && JSON.parse(user);
  if (sessionId !== latest?.sessionId) after.beganLater = watchStart(next);
  if (record && ended === 'expired') {
    error ??= expiredError();
    // If it is a later login that has expired, this tab's own session was replaced.
    if (isSame) after.expired = { id, error };
  }

  const access = `${sessionId} ${next.accessToken} ${next.expiresAt}`;
  after.knownAccess = [...state.knownAccess.slice(-MAX_KNOWN_ACCESS), access];
  if (!ended && next.revision === record?.revision) return after;
  // Tab A picks up a token while B's audience rotates. B's record has the older one, and renews nothing.
  const hasOnlyRotated =
    !ended &&
    !isRenewal &&
    next.refreshToken !== record?.refreshToken &&
    state.knownAccess.includes(access);
  if (hasOnlyRotated) return { ...after, refreshVersion: state.refreshVersion + 1 };
  after.knownAccess = [access];
  return withNextTokens(after, error);
}

/** What a request needs to know of the session. */
export type RequestView = Pick<
  SessionState,
  'record' | 'id' | 'isRestoring' | 'wasRestored' | 'isRefreshing' | 'storeError' | 'expired'
>;

/** Why a request that began in the session with this id may not be sent, if it may not. */
export function errorFor(state: RequestView, id: string | undefined): AuthError | undefined {
  if (!id || id === state.id) return state.storeError;
  return state.expired?.id === id ? state.expired.error : changedError();
}
