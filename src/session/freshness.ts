import { authError, type AuthError } from '../errors.js';
import { keepNewest } from '../platform/bounded.js';
import { isUndecided } from '../refresh/verdict.js';
import { refreshAt, waitAt } from '../tokens/expiry.js';
import { endedRecord, type SessionRecord } from '../tokens/record.js';
import type { AuthClient } from '../types.js';
import type { Parts } from './parts.js';
import { expiredError } from './session.js';
import type { Flights } from './single-flight.js';

/** Decides when a refresh is called for, and who waits for it. */
export interface Freshness extends Pick<
  AuthClient<unknown>,
  'restore' | 'getAccessToken' | 'refresh'
> {
  /**
   * Call before a send. Gives nothing if the token can go as it is, or else the wait for a better
   * one, which ends in an error only if there is no token worth sending.
   */
  prepare(isReplayable: boolean): Promise<AuthError | undefined> | undefined;
  /** Call when the server has refused the current token. */
  replaceRefused(): Promise<AuthError | undefined>;
  /** If a request's own bearer is this session's, gives the record as it was with that token. */
  recordOfBearer(accessToken: string | undefined): SessionRecord | undefined;
}

const MAX_TOKENS_GIVEN = 20;

export function createFreshness(parts: Parts, flights: Flights): Freshness {
  const { settings, session, sync, calls, pause, mark } = parts;
  const { httpOnly, refreshAheadMs, perRequest } = settings;
  /** The tokens that the app has asked for, and their sessions. */
  const given = new Map<string | undefined, string | undefined>();

  /** `setSession()` with an HttpOnly refresh token may begin with no access token. */
  function lacksToken(record: SessionRecord | undefined): boolean {
    return record ? httpOnly === 'refresh' && !record.accessToken : session.restoring;
  }

  function isStale(record: SessionRecord, now = Date.now()): boolean {
    return lacksToken(record) || now >= waitAt(record);
  }

  async function waitForToken(): Promise<AuthError | undefined> {
    const { id } = session;
    let failure = await flights.join('awaited');
    // What another tab stored may itself have expired since, and so may a token that was not due.
    const mayHelp = !failure || failure.verdict === 'not-due';
    if (mayHelp && session.record && session.id === id && isStale(session.record)) {
      failure = await flights.join('awaited');
    }
    const { record } = session;
    const isDead = record && (lacksToken(record) || Date.now() >= (record.expiresAt ?? Infinity));
    return isDead && !isUndecided(failure?.verdict) ? failure?.error : undefined;
  }

  function prepare(isReplayable: boolean): Promise<AuthError | undefined> | undefined {
    const { record, restoring } = session;
    if (!record) {
      // Once a restore has failed, public pages are not held up again.
      const mustWait = restoring && httpOnly === 'refresh' && !session.feed.get().error;
      return mustWait ? waitForToken() : undefined;
    }
    const now = Date.now();
    const isDue = now >= refreshAt(record, refreshAheadMs);
    const mayGoAhead = isReplayable && !perRequest;
    const mustWait = isStale(record, now) || (isDue && !mayGoAhead) || flights.isUrgent();
    if (!(mustWait || isDue) || !calls.canRefresh(record)) return undefined;
    if (mustWait) return waitForToken();
    void flights.join('background');
    return undefined;
  }

  async function errorOf(why: 'awaited' | 'requested'): Promise<AuthError | undefined> {
    return (await flights.join(why))?.error;
  }

  /** Waits on behalf of one session, and throws if that fails or the session is gone. */
  async function demand(
    wait: () => Promise<AuthError | undefined> | undefined,
  ): Promise<SessionRecord | undefined> {
    const { id } = session;
    const failure = await wait();
    const error = session.errorFor(id) ?? failure;
    if (error) throw error;
    return session.record;
  }

  return {
    prepare,

    async replaceRefused() {
      const { record } = session;
      if (calls.canRefresh(record)) {
        const failure = await flights.join('refused');
        // A refresh that began before a response brought this token may leave it in place.
        const mayHelp = !failure || isUndecided(failure.verdict);
        const isSame = record && record === session.record;
        return (mayHelp && isSame ? await flights.join('refused') : failure)?.error;
      }
      await sync.pull();
      if (record && record === session.record) {
        const message =
          "The session is over: no refresh token was read from its login. Map it to { refreshToken }, or if it is in a cookie, set httpOnly: 'refresh'.";
        const error = settings.refresh ? authError('ERR_SESSION_EXPIRED', message) : undefined;
        sync.commit(endedRecord(record, 'expired'), { error });
      }
      return undefined;
    },

    recordOfBearer(accessToken) {
      const { record, id, feed } = session;
      // A `refresh` function may send the token through the wrapped instance. It must not wait for itself.
      const isCurrent = accessToken === record?.accessToken && !feed.get().isRefreshing;
      const isOurs = accessToken && (isCurrent || given.get(accessToken) === id);
      return record && isOurs ? { ...record, accessToken } : undefined;
    },

    async restore() {
      await (session.loading ?? sync.pull());
      if (lacksToken(session.record) && calls.canRefresh(session.record)) {
        await flights.join('awaited');
      }
      return session.feed.get();
    },

    async getAccessToken() {
      const loading = sync.ready();
      if (loading) await loading;
      const isRestoring = session.restoring && httpOnly === 'refresh';
      const record = await demand(() => (isRestoring ? errorOf('awaited') : prepare(true)));
      keepNewest(given.set(record?.accessToken, session.id), MAX_TOKENS_GIVEN);
      return record?.accessToken;
    },

    async refresh() {
      const loading = sync.ready();
      if (loading) await loading;
      const { record } = session;
      // The news of another tab's logout can come before its mark does.
      const isLoggedOut = mark.isSet() || session.latest?.ended === 'logout';
      if (!record && (!httpOnly || isLoggedOut)) throw expiredError();
      if (!calls.canRefresh(record)) {
        const message =
          'Nothing to refresh by: no refresh option, refresh token or writable store.';
        throw authError('ERR_REFRESH_FAILED', message);
      }
      pause.end();
      const refreshed = await demand(() => errorOf('requested'));
      if (!refreshed) throw session.feed.get().error ?? expiredError();
      await sync.saved();
    },
  };
}
