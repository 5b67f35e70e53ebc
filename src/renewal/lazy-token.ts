import type { RefreshResult } from '../endpoints/calls.js';
import { failureEvent, type Failure } from '../endpoints/failure.js';
import { isUndecided } from '../endpoints/verdict.js';
import { authError, type AuthError } from '../errors.js';
import type { Emit, RefreshReason, Report } from '../events.js';
import { deferred, within } from '../platform/tasks.js';
import type { SessionRecord } from '../record/format.js';
import { blankRecord, withTokens } from '../record/record.js';
import { refreshAt, waitAt } from '../tokens/expiry.js';
import { createBackoff, retryDelayMs } from './backoff.js';
import { reasonToRenew, type Freshness } from './freshness.js';

/**
 * An access token that is fetched when a request needs it, is kept in memory alone, and whose
 * failure ends no session: an audience's, or a service's.
 */
export interface LazyToken extends Pick<Freshness, 'prepare' | 'replaceRefused'> {
  /** The token and its expiry. It is no part of any session, and is never stored. */
  record: () => SessionRecord | undefined;
  isFetching: () => boolean;
  /** Forgets the token, and fails all who wait for one, now and later. */
  close(why: string): void;
}

/** Makes one call, and never rejects. It may give nothing once `isWanted` has turned false. */
export type FetchToken = (
  reason: RefreshReason,
  isWanted: () => boolean,
) => Promise<RefreshResult | undefined>;

interface LazyTokenParts {
  fetchToken: FetchToken;
  /** Begins each error's message, as in "The service got no token". */
  failureText: string;
  /** Ends the message where the server has refused the call. */
  advice: string;
  refreshAheadMs: number;
  refreshTimeoutMs: number;
  report: Report;
  emit?: Emit;
}

/** A timeout that is heard later than this shows that the process was not running. */
const FROZEN_MS = 1000;

/** One fetch with its retries, and all who wait for it. */
interface Fetching {
  outcome: Promise<Failure | undefined>;
  /** By `performance.now()`. */
  deadline: number;
  /** The same by `Date.now()`, as the monotonic clock may stand still while a process is frozen. */
  wallDeadline: number;
  isAwaited?: boolean;
  /** The API has refused the token, so new requests had better wait too. */
  isUrgent?: boolean;
  settle(failure?: Failure): void;
}

/** A serverless function is frozen between requests, and a device sleeps. */
function wasFrozen({ deadline, wallDeadline }: Fetching): boolean {
  return Math.max(performance.now() - deadline, Date.now() - wallDeadline) > FROZEN_MS;
}

/** The wall clock may also have been set, so it alone fails nobody who waits. */
function isLost(fetching: Fetching): boolean {
  return performance.now() > fetching.deadline || (!fetching.isAwaited && wasFrozen(fetching));
}

export function createLazyToken(parts: LazyTokenParts): LazyToken {
  const { fetchToken, failureText, refreshAheadMs, refreshTimeoutMs, report, emit } = parts;
  const state: { accessVersion: number; record?: SessionRecord } = { accessVersion: 0 };
  const backoff = createBackoff({ state });
  let fetching: Fetching | undefined;
  let closed: Failure | undefined;

  function failed(detail: string, cause?: Error): Failure {
    return {
      verdict: 'failed',
      error: authError('ERR_REFRESH_FAILED', failureText + detail, cause),
    };
  }

  const overdue = (): Failure => failed(` within ${refreshTimeoutMs} ms.`);

  /** No refusal is final: a provider also says `invalid_grant` for a consent that is missing. */
  function reworded({ verdict, error, askedMs, detail = `. ${error.message}` }: Failure): Failure {
    const isRefusal = verdict === 'over' || verdict === 'misconfigured';
    const own = failed(isRefusal ? `${detail} ${parts.advice}` : detail, error.cause);
    return { error: own.error, verdict: verdict === 'over' ? 'failed' : verdict, askedMs };
  }

  async function run(own: Fetching, reason: RefreshReason): Promise<void> {
    const { accessVersion } = state;
    const isWanted = (): boolean => fetching === own;
    for (let count = 1; isWanted(); count++) {
      emit?.({ type: 'refresh-start', reason });
      const result = await fetchToken(reason, isWanted);
      if (!result || closed || state.accessVersion !== accessVersion) return;
      if (!result.failure) {
        // A token that comes after the timeout serves whoever waits by then.
        state.record = withTokens(state.record ?? blankRecord(), result.tokens, result.source);
        state.accessVersion++;
        emit?.({ type: 'refresh-success' });
        return fetching?.settle();
      }
      const failure = reworded(result.failure);
      emit?.(failureEvent(failure));
      const delayMs = failure.verdict === 'retry' && retryDelayMs(count, failure.askedMs);
      if (!delayMs) return fail(own, failure);
      await within(delayMs, own.outcome);
    }
  }

  function fail(own: Fetching, failure: Failure): void {
    if (fetching !== own) return;
    own.settle(failure);
    // A call that broke in a frozen process says nothing of the server, unless that asks for a pause.
    if (failure.askedMs || !wasFrozen(own)) backoff.begin(failure);
    if (!own.isAwaited) report(failure.error);
  }

  function timeOut(own: Fetching): void {
    if (fetching !== own) return;
    const failure = overdue();
    emit?.(failureEvent(failure));
    fail(own, failure);
  }

  function start(reason: RefreshReason): Fetching {
    const [outcome, resolve] = deferred<Failure | undefined>();
    const own: Fetching = (fetching = {
      outcome,
      deadline: performance.now() + refreshTimeoutMs,
      wallDeadline: Date.now() + refreshTimeoutMs,
      settle(failure) {
        fetching = undefined;
        resolve(failure);
      },
    });
    // A `getToken` that uses the wrapped instance comes back here, and must find this in place.
    void Promise.resolve().then(() => run(own, reason));
    return own;
  }

  async function join(reason: RefreshReason, isAwaited?: boolean): Promise<Failure | undefined> {
    // An edge runtime drops the calls and timers of a request that has ended. So each caller keeps
    // its own time, and an overdue fetch that nobody has timed out is left behind, with no pause.
    if (fetching && isLost(fetching)) fetching.settle(overdue());
    const refusal = closed ?? (fetching ? undefined : backoff.failureFor(reason));
    if (refusal) return refusal;

    const isJoining = !!fetching;
    const own = fetching ?? start(reason);
    if (isJoining && !isAwaited) return undefined;
    own.isAwaited ||= isAwaited;
    own.isUrgent ||= reason === 'refused';
    if (!(await within(own.deadline - performance.now(), own.outcome))) timeOut(own);
    return own.outcome;
  }

  /** Gives an error only if there is no token worth sending. */
  async function waitForToken(): Promise<AuthError | undefined> {
    const isDead = (): boolean => !state.record || reasonToRenew(state.record) === 'expired';
    let failure = await join(reasonToRenew(state.record), true);
    // The token that came may be one that the service worker has kept since an earlier visit.
    if (isDead() && (!failure || failure.verdict === 'not-due')) {
      failure = await join(reasonToRenew(state.record), true);
    }
    return isDead() ? failure?.error : undefined;
  }

  return {
    record: () => state.record,
    isFetching: () => !!fetching,

    prepare(isReplayable) {
      const { record } = state;
      const now = Date.now();
      if (!record || now >= waitAt(record) || fetching?.isUrgent) return waitForToken();
      if (now < refreshAt(record, refreshAheadMs)) return undefined;
      if (!isReplayable) return waitForToken();
      void join('early');
      return undefined;
    },

    async replaceRefused() {
      const failure = await join('refused', true);
      // A fetch that began early may have been told that the token is not due.
      return (isUndecided(failure?.verdict) ? await join('refused', true) : failure)?.error;
    },

    close(why) {
      closed = failed(`: ${why}.`);
      state.record = undefined;
      fetching?.settle(closed);
    },
  };
}
