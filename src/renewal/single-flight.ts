/*
 * Why a refresh token is spent once:
 *
 * 1. In one client, all who want a refresh join the one flight of the session's version (below).
 *    A flight stays open until its call has ended, even after its waiters have timed out.
 * 2. Among tabs or servers, a flight first takes its turn at that token (peers/port.ts).
 * 3. In its turn it reads the store again, and sends nothing if the token has a successor by then
 *    (spend.ts).
 *
 * A token is sent again only after a call that brought neither a successor nor a final refusal,
 * or when the tab that sent it froze or closed. The one refresh outside a flight, by a logout whose
 * revocation was refused, takes its turn too (lifecycle/revocation.ts).
 */
import { failureEvent, type Failure } from '../endpoints/failure.js';
import { isUndecided } from '../endpoints/verdict.js';
import { authError } from '../errors.js';
import type { Emit, RefreshReason, Report } from '../events.js';
import { mustFinishFirst, type Host } from '../host.js';
import { keepNewest } from '../platform/bounded.js';
import { dropsWork, listen, wasDropped } from '../platform/browser.js';
import { after, deferred, within } from '../platform/tasks.js';
import type { SessionRecord } from '../record/format.js';
import type { Session } from '../session/session.js';
import type { Sync } from '../session/sync.js';
import type { Backoff } from './backoff.js';
import type { Renewed, Spend } from './spend.js';

/** One refresh, and all who wait for it. */
export interface Flight {
  /** The record that it spends. A restore has none. */
  record?: SessionRecord;
  version: number;
  startedAt: number;
  /** A failure, or nothing once the session has been refreshed, ended or replaced. */
  outcome: Promise<Failure | undefined>;
  /** What the call brought, which may be after a timeout has failed its waiters. */
  tokens: Promise<Renewed | undefined>;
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
  /** The last call of each of the last two sessions, so that a logout can revoke its tokens. */
  bySession: Map<string | undefined, Pick<Flight, 'record' | 'tokens'>>;
  /** Adds a call to those. An audience's is no flight, but spends the token too. */
  note(record: SessionRecord | undefined, tokens: Flight['tokens']): void;
}

const DISPOSED = 'The auth client was disposed.';

function failed(message: string): Failure {
  return { verdict: 'failed', error: authError('ERR_REFRESH_FAILED', message) };
}

interface FlightsParts {
  refreshTimeoutMs: number;
  host: Host;
  session: Session;
  sync: Sync;
  spend: Spend;
  backoff: Backoff;
  report: Report;
  emit?: Emit;
  disposed: AbortSignal;
}

export function createFlights({
  refreshTimeoutMs,
  host,
  session,
  sync,
  spend,
  backoff,
  report,
  emit,
  disposed,
}: FlightsParts): Flights {
  const bySession: Flights['bySession'] = new Map();
  const overdue = `The refresh took over ${refreshTimeoutMs} ms.`;
  let last: Flight | undefined;
  const current = (): Flight | undefined =>
    last?.version === session.state.version &&
    !last.isOver &&
    !wasDropped(last.startedAt, refreshTimeoutMs)
      ? last
      : undefined;

  const note: Flights['note'] = (record, own) => {
    const other = bySession.get(record?.sessionId);
    // Two calls may be after one token, and only one of them spends it.
    const isRival = other?.record?.revision === record?.revision;
    const tokens = isRival ? own.then((renewed) => renewed ?? other?.tokens) : own;
    keepNewest(bySession.set(record?.sessionId, { record, tokens }), 2);
  };

  function start(reason: RefreshReason, isRepeat?: boolean): Flight {
    const { record, version } = session.state;
    const [outcome, resolve] = deferred<Failure | undefined>();
    let isSettled = false;

    function settle(failure?: Failure): void {
      isSettled = true;
      clearTimer();
      resolve(failure);
    }

    function fail(failure: Failure, rotated?: SessionRecord): void {
      const { error, askedMs } = failure;
      const isFirst = !isSettled;
      settle(failure);
      if (rotated) sync.commit(rotated, error);
      const isQuiet = isRepeat && !flight.isAwaited && !isUndecided(failure.verdict);
      if ((isFirst && !isQuiet) || askedMs) backoff.begin(failure, version);
      if (!isFirst) return;
      session.dispatch({ type: 'refreshing', isRefreshing: false, error });
      if (!flight.isAwaited && !isRepeat) report(error);
    }

    const clearTimer = after(refreshTimeoutMs, () => {
      let message = overdue;
      DEV: message +=
        ' If it goes through createAuthFetch or the wrapped axios instance, it waits for itself: send it with the http argument.';
      const failure = failed(message);
      emit?.(failureEvent(failure));
      fail(failure);
    });
    // Any new version lets the waiters go: this flight's own, a peer's, a login or a logout.
    const stop = listen(session.signal(), 'abort', () => disposed.aborted || settle());

    const onFailure: typeof fail = (failure, rotated) => {
      flight.isOver = true;
      fail(failure, rotated);
    };
    const tokens = spend(reason, onFailure, isRepeat).finally(() => {
      stop();
      flight.isOver = true;
      if (isSettled) return;
      const isAbandoned = disposed.aborted && session.state.version === version;
      settle(isAbandoned ? failed(DISPOSED) : undefined);
      session.dispatch({ type: 'refreshing', isRefreshing: false });
    });
    const flight: Flight = { record, version, startedAt: Date.now(), outcome, tokens };
    note(record, tokens);
    host.onRefresh?.(tokens);
    return flight;
  }

  // `setUser` changes the record within a version. `join` needs the last one, to see what followed it.
  session.observe((_, { version, record }) => {
    if (last?.version === version) last.record = record;
  });

  async function join(reason: RefreshReason, isAwaited?: boolean): Promise<Failure | undefined> {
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
    if (mustFinishFirst(host)) await sync.settled();
    // An audience had the turn first. It has rotated the refresh token, and left the access token.
    const { record, version } = session.state;
    const isUndone =
      record && version !== flight.version && record.updatedAt === flight.record?.updatedAt;
    return !failure && isUndone && record.sessionId === flight.record?.sessionId
      ? join(reason, isAwaited)
      : failure;
  }

  return {
    current,
    bySession,
    note,
    join,

    repeat() {
      const hasExpired = Date.now() >= (session.state.record?.expiresAt ?? Infinity);
      const { outcome } = (last = start(hasExpired ? 'expired' : 'early', true));
      session.dispatch({ type: 'refreshing', isRefreshing: true });
      return outcome;
    },
  };
}
