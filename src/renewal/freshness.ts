import type { Failure } from '../endpoints/failure.js';
import { isUndecided } from '../endpoints/verdict.js';
import { authError, type AuthError } from '../errors.js';
import type { RefreshReason } from '../events.js';
import type { SessionRecord } from '../record/format.js';
import { credentialOf, endedRecord } from '../record/record.js';
import { refreshAt, waitAt } from '../tokens/expiry.js';
import type { RenewalParts } from './flights.js';

/** Decides when a request calls for a refresh, and whether it waits for it. */
export interface Freshness {
  /**
   * Call before a send. Gives nothing if the token can go as it is, or else the wait for a better
   * one, which ends in an error only if there is no token worth sending.
   */
  prepare(isReplayable: boolean): Promise<AuthError | undefined> | undefined;
  /** Call when the API has refused the current token. */
  replaceRefused(): Promise<AuthError | undefined>;
  /** There is a session, or may be one behind a cookie, but no access token to show for it yet. */
  lacksToken(): boolean;
}

/** Why a refresh is due that nobody has asked for. */
export function reasonToRenew(record: SessionRecord | undefined): RefreshReason {
  if (!record?.expiresAt) return 'restore';
  return Date.now() < record.expiresAt ? 'early' : 'expired';
}

export function createFreshness(parts: RenewalParts): Freshness {
  const { refresh, refreshAheadMs, custody, host, session, keeper, calls, flights } = parts;

  function lacksToken(): boolean {
    const { record, isRestoring } = session.state;
    return record ? custody.holdsAccessToken && !record.accessToken : isRestoring;
  }

  function isStale(record: SessionRecord, now = Date.now()): boolean {
    return lacksToken() || now >= waitAt(record);
  }

  function renew(isAwaited?: boolean): Promise<Failure | undefined> {
    return flights.join(reasonToRenew(session.state.record), isAwaited);
  }

  async function waitForToken(): Promise<AuthError | undefined> {
    const before = session.state;
    let failure = await renew(true);
    const { record, id } = session.state;
    // What another tab stored may itself have expired since, and so may a token that was not due.
    const mayHelp = !failure || failure.verdict === 'not-due';
    if (mayHelp && record && id === before.id && isStale(record)) failure = await renew(true);

    const { record: now } = session.state;
    const isDead = now && (lacksToken() || reasonToRenew(now) === 'expired');
    return isDead && !isUndecided(failure?.verdict) ? failure?.error : undefined;
  }

  return {
    lacksToken,

    prepare(isReplayable) {
      const { record, isRestoring, error } = session.state;
      // Once a restore has failed, public pages are not held up again.
      if (!record) {
        return isRestoring && custody.holdsAccessToken && !error ? waitForToken() : undefined;
      }

      const now = Date.now();
      const isDue = now >= refreshAt(record, refreshAheadMs);
      const mayGoAhead = isDue && isReplayable && !host.mustFinishFirst;
      const mustWait =
        isStale(record, now) || (isDue && !mayGoAhead) || flights.current()?.isUrgent;
      if (!(mustWait || isDue) || !calls.canRefresh(record)) return undefined;
      if (mustWait) return waitForToken();
      void renew();
      return undefined;
    },

    async replaceRefused() {
      const { record } = session.state;
      const isUnchanged = (): boolean =>
        !!record && credentialOf(record) === credentialOf(session.state.record);
      if (calls.canRefresh(record)) {
        const failure = await flights.join('refused', true);
        // A flight that began before this refusal may leave the refused token in place.
        const mayHelp = (!failure || isUndecided(failure.verdict)) && isUnchanged();
        return (mayHelp ? await flights.join('refused', true) : failure)?.error;
      }
      await keeper.pull();
      if (record && isUnchanged()) {
        let message = 'The session is over: no refresh token was read from its login.';
        DEV: message +=
          " Map it to { refreshToken }, or if it is in a cookie, set httpOnly: 'refresh'.";
        const error = refresh ? authError('ERR_SESSION_EXPIRED', message) : undefined;
        keeper.commit(endedRecord(record, 'expired'), { error });
      }
      return undefined;
    },
  };
}
