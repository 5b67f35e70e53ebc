/*
 * Why a refresh token is spent once:
 *
 * 1. In one client, all who want an access token join one flight (below). A flight stays open until
 *    its call has ended, even after its waiters have timed out.
 * 2. Among tabs or servers, a flight first takes its turn at the refresh token (session/change.ts).
 * 3. In its turn it reads the store again, and sends nothing if the token has a successor by then.
 *
 * A token is sent again only after a call that brought neither a successor nor a final refusal,
 * or when the tab that sent it froze or closed. An audience's call takes its turn in the same way, and
 * so does the refresh of a logout whose revocation was refused (login/revocation.ts).
 */
import { failedResult } from '../endpoints/calls.js';
import { failureEvent, type Failure } from '../endpoints/failure.js';
import { isUndecided } from '../endpoints/verdict.js';
import type { RefreshReason } from '../events.js';
import { dropsWork, wasDropped } from '../platform/browser.js';
import { after, deferred, within } from '../platform/tasks.js';
import { credentialOf } from '../record/record.js';
import { recordAfter, type CoreParts } from '../session/change.js';
import type { Backoff } from './backoff.js';
import type { Spender, Spending } from './spend.js';

/** One refresh, and all who wait for it. */
export interface Flight {
  accessVersion: number;
  startedAt: number;
  /** A failure, or nothing once the session has been refreshed, ended or replaced. */
  outcome: Promise<Failure | undefined>;
  /** Resolves with its call, which may be after a timeout has failed its waiters. */
  ended: Promise<void>;
  /** Its call has ended, so the next caller starts a new flight. */
  isOver?: boolean;
  /** A caller will be given its failure, so `onError` need not be. */
  isAwaited?: boolean;
  /** The access token was refused, or its cookie may be gone, so new requests had better wait too. */
  isUrgent?: boolean;
}

export interface Flights {
  /** Joins the refresh in flight, or starts one. Never rejects. */
  join(reason: RefreshReason, isAwaited?: boolean): Promise<Failure | undefined>;
  /**
   * Starts one more call after a lost reply, while no other is in flight. If that fails too, and
   * nobody waits for it, it makes no pause and is not reported.
   */
  repeat(): Promise<Failure | undefined>;
  current(): Flight | undefined;
}

const DISPOSED = 'The auth client was disposed.';

const failed = (message: string): Failure => failedResult(message).failure;

/** A client's parts, once it can refresh. */
export interface RenewalParts extends CoreParts, Spender {
  backoff: Backoff;
  flights: Flights;
}

export function createFlights(parts: Omit<RenewalParts, 'flights'>): Flights {
  const { refreshTimeoutMs, host, session, keeper, backoff, disposed } = parts;
  const overdue = `The refresh took over ${refreshTimeoutMs} ms.`;
  let last: Flight | undefined;
  const current = (): Flight | undefined =>
    last?.accessVersion === session.state.accessVersion &&
    !last.isOver &&
    !wasDropped(last.startedAt, refreshTimeoutMs)
      ? last
      : undefined;

  function start(reason: RefreshReason, isRepeat?: boolean): Flight {
    const { record: cause, accessVersion } = session.state;
    const isWanted = (): boolean => session.state.accessVersion === accessVersion;
    const [outcome, resolve] = deferred<Failure | undefined>();
    let isSettled = false;

    const apply: Spending['apply'] = (result, record, turn) => {
      const { failure, wasAnswered } = result;
      const isOver = failure?.verdict === 'over';
      // With no record this is a restore. It ends as anonymous, unless an outage hid the answer.
      const isOutage =
        failure?.verdict === 'retry' || (failure?.verdict === 'failed' && !wasAnswered);
      if (failure && !cause && !isOutage) {
        return void session.dispatch({
          type: 'anonymous',
          error: isOver ? undefined : failure.error,
        });
      }
      // A response has since brought a token that the server has not refused.
      if (isOver && credentialOf(record) !== credentialOf(cause)) return undefined;
      return recordAfter(result, record, turn);
    };

    function settle(failure?: Failure): void {
      isSettled = true;
      clearTimer();
      stop();
      resolve(failure);
    }

    function fail(failure: Failure): void {
      const { error, askedMs } = failure;
      const isFirst = !isSettled;
      settle(failure);
      const isQuiet = isRepeat && !flight.isAwaited && !isUndecided(failure.verdict);
      if ((isFirst && !isQuiet) || askedMs) backoff.begin(failure);
      if (!isFirst) return;
      session.dispatch({ type: 'refreshing', isRefreshing: false, error });
      if (!flight.isAwaited && !isRepeat) parts.report(error);
    }

    function timeOut(): void {
      let message = overdue;
      DEV: message +=
        ' Through createAuthFetch or the wrapped axios instance it waits for itself: use the http argument.';
      const failure = failed(message);
      parts.emit?.(failureEvent(failure));
      fail(failure);
    }

    let clearTimer = after(refreshTimeoutMs, timeOut);
    const stop = session.observe((_, before) => {
      // A peer's refresh, a login or a logout lets the waiters go, even while the call is still out.
      if (!isWanted()) return settle();
      // An audience had the turn first, and this one's time starts over with the next token.
      if (session.state.refreshVersion === before.refreshVersion) return;
      clearTimer();
      clearTimer = after(refreshTimeoutMs, timeOut);
    });

    const call = parts.calls.refresh;
    const spending = { reason, isWanted, isOnce: isRepeat, call, apply };
    const ended = parts.spend(spending).then((result) => {
      const failure = result?.failure;
      flight.isOver = true;
      if (!isWanted()) settle();
      else if (failure && failure.verdict !== 'over') fail(failure);
      else if (!isSettled) {
        settle(disposed.aborted ? failed(DISPOSED) : undefined);
        session.dispatch({ type: 'refreshing', isRefreshing: false });
      }
    });
    const flight: Flight = { accessVersion, startedAt: Date.now(), outcome, ended };
    return flight;
  }

  return {
    current,

    async join(reason, isAwaited) {
      const joined = current();
      const refusal = !joined && (disposed.aborted ? failed(DISPOSED) : backoff.failureFor(reason));
      if (refusal) return refusal;

      const flight = (last = joined ?? start(reason));
      flight.isAwaited ||= isAwaited;
      flight.isUrgent ||= reason === 'refused' || reason === 'restore';
      if (!joined) session.dispatch({ type: 'refreshing', isRefreshing: true });
      // Its own timer is another request's, and may have been dropped with that.
      if (joined && dropsWork() && !(await within(refreshTimeoutMs, flight.outcome))) {
        return failed(overdue);
      }
      const failure = await flight.outcome;
      if (host.mustFinishFirst) await keeper.lastWrite().outcome();
      return failure;
    },

    repeat() {
      const hasExpired = Date.now() >= (session.state.record?.expiresAt ?? Infinity);
      const { outcome } = (last = start(hasExpired ? 'expired' : 'early', true));
      session.dispatch({ type: 'refreshing', isRefreshing: true });
      return outcome;
    },
  };
}
