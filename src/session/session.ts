import { authError, type AuthError } from '../errors.js';
import { listen } from '../platform/browser.js';
import type { Fields } from '../platform/guards.js';
import { deferred, safely } from '../platform/tasks.js';
import type { Settings } from '../settings.js';
import { claimsOf } from '../tokens/claims.js';
import { isNewer, isSameLogin, watchStart } from '../tokens/order.js';
import type { SessionRecord } from '../tokens/record.js';
import { createStateFeed, type StateFeed } from './state.js';

/** The one owner of the session's state. It knows no store, tab or server. */
export interface Session {
  /** The live record, if signed in. */
  readonly record?: SessionRecord;
  /** The newest record known, which may be the news of an end. */
  readonly latest?: SessionRecord;
  /** Stays the same from a login to its end. */
  readonly id?: string;
  /** Aborts, and is replaced, when the revision is. It also aborts on `dispose()`. */
  readonly moved: AbortSignal;
  /** Set until the store has been read, or other news has made that needless. */
  readonly loading?: Promise<void>;
  /** An HttpOnly cookie may hold a session, and no refresh has settled that yet. */
  readonly restoring: boolean;
  /** The session is the one that was found while restoring, and not a later login. */
  readonly resumed?: boolean;
  readonly feed: StateFeed;
  /** Whether a record from outside comes after all that is known here. */
  isNews(record: SessionRecord): boolean;
  /** Makes a record the current one, and tells the app. */
  adopt(record: SessionRecord, error?: AuthError): void;
  /** No news brings this session back, whatever the clock does. */
  retire(sessionId: string): void;
  isRetired(sessionId: string): boolean;
  endLoading(): void;
  /** Settles `restoring` with no session. */
  settleAnonymous(error?: AuthError): void;
  setRefreshing(isRefreshing: boolean, error?: AuthError): void;
  /** Why a request of this session may not be sent, if it may not. */
  errorFor(id: string | undefined): AuthError | undefined;
}

type Owned = { -readonly [Key in keyof Session]: Session[Key] };

export function expiredError(): AuthError {
  return authError('ERR_SESSION_EXPIRED', 'The session is over. Sign in again.');
}

export function changedError(): AuthError {
  return authError('ERR_SESSION_CHANGED', 'The session was logged out or replaced meanwhile.');
}

export function createSession(
  settings: Settings,
  mayRestore: boolean,
  disposed: AbortSignal,
): Session {
  const retired = new Set<string>();
  const [loading, loaded] = deferred<void>();
  let moved = new AbortController();
  let claims: Fields | undefined;
  let beganLater: (record: SessionRecord) => boolean;
  let isRefreshing = false;
  let error: AuthError | undefined;
  let expiry: [id: string | undefined, error: AuthError] | undefined;

  function publish(): void {
    const { record, loading, restoring } = session;
    const status = record ? 'authenticated' : restoring || loading ? 'loading' : 'anonymous';
    session.feed.publish({ status, isRefreshing, claims, expiresAt: record?.expiresAt, error });
  }

  function move(failure: AuthError | undefined): void {
    const before = moved;
    moved = new AbortController();
    if (disposed.aborted) moved.abort();
    session.moved = moved.signal;
    session.restoring = isRefreshing = false;
    error = failure;
    before.abort();
  }

  const session: Owned = {
    moved: moved.signal,
    loading,
    restoring: mayRestore,
    feed: createStateFeed(),

    isNews(record) {
      const { latest } = session;
      if (retired.has(record.sessionId)) return false;
      if (!latest) return true;
      // Whatever its id, a session that was found in the cookie before that was refused is over too.
      const wasRefusedSince = latest.ended === 'expired' && record.updatedAt <= latest.updatedAt;
      return (
        (isNewer(record, latest) || beganLater(record)) && !(record.restored && wasRefusedSince)
      );
    },

    adopt(next, failure) {
      const { record: before, latest, id } = session;
      const { ended } = next;
      const isSame = before && isSameLogin(before, next);
      if (ended || !isSame) {
        if (latest) retired.add(latest.sessionId);
        if (next.endedId) retired.add(next.endedId);
        session.id = ended ? undefined : next.sessionId;
        session.resumed = session.restoring && !ended && next.generation > 0;
      }
      if (next.accessToken !== before?.accessToken) claims = claimsOf(next.accessToken);
      if (next.sessionId !== latest?.sessionId) beganLater = watchStart(next);
      session.latest = next;
      session.record = ended ? undefined : next;

      if (before && ended === 'expired') {
        failure ??= expiredError();
        // If it is a later login that has expired, this tab's own session was replaced.
        if (isSame) expiry = [id, failure];
      }
      if (ended || next.revision !== before?.revision) move(failure);
      session.endLoading();
      if (before && ended && !disposed.aborted) {
        void safely(() => settings.onSessionEnd?.({ reason: ended, error: failure }));
      }
    },

    retire: (sessionId) => void retired.add(sessionId),
    isRetired: (sessionId) => retired.has(sessionId),

    endLoading() {
      session.loading = undefined;
      loaded();
      publish();
    },

    settleAnonymous(failure) {
      move(failure);
      publish();
    },

    setRefreshing(now, failure = error) {
      isRefreshing = now;
      error = failure;
      publish();
    },

    errorFor(id) {
      if (!id || id === session.id) return undefined;
      return expiry?.[0] === id ? expiry[1] : changedError();
    },
  };

  listen(disposed, 'abort', () => {
    session.feed.close();
    moved.abort();
  });
  return session;
}
