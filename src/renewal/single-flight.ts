/*
 * Why a refresh token is spent once:
 *
 * 1. In one client, all who want a refresh join the one flight of the session's version (below).
 *    A flight stays open until its call has ended, even after its waiters have timed out.
 * 2. Among tabs or servers, a flight first takes its turn at that token (peers/port.ts).
 * 3. In its turn it reads the store again, and sends nothing if the token has a successor by then
 *    (spend.ts).
 *
 * A token is sent again only after an attempt that brought neither a successor nor a final refusal,
 * or when the tab that sent it froze or closed. The one refresh outside a flight, by a logout whose
 * revocation was refused, takes its turn too (lifecycle/revocation.ts).
 */
import { failureEvent, type Failure } from '../endpoints/failure.js';
import type { RefreshReason } from '../endpoints/verdict.js';
import { authError } from '../errors.js';
import { keepNewest } from '../platform/bounded.js';
import { listen } from '../platform/browser.js';
import { deferred } from '../platform/tasks.js';
import type { SessionRecord } from '../record/format.js';
import type { Session } from '../session/session.js';
import type { Sync } from '../session/sync.js';
import type { Settings } from '../settings.js';
import type { Backoff } from './backoff.js';
import type { Renewed, Spend } from './spend.js';

/** One refresh, and all who wait for it. */
export interface Flight {
  /** The record that it spends. A restore has none. */
  record?: SessionRecord;
  version: number;
  /** A failure, or nothing once the session has been refreshed, ended or replaced. */
  outcome: Promise<Failure | undefined>;
  /** What the call brought, which may be after a timeout has failed its waiters. */
  tokens: Promise<Renewed | undefined>;
  /** Its call has ended, so the next caller starts a new flight. */
  isOver?: boolean;
  /** A caller will be given its failure, so `onError` need not be. */
  isAwaited?: boolean;
  /** The API has refused the access token, so new requests had better wait too. */
  isUrgent?: boolean;
}

export interface Flights {
  /** Joins the refresh in flight, or starts one. Never rejects. */
  join(reason: RefreshReason, isAwaited?: boolean): Promise<Failure | undefined>;
  current(): Flight | undefined;
  /** The last flight of each of the last two sessions, so that a logout can revoke its tokens. */
  bySession: Map<string | undefined, Flight>;
}

const DISPOSED = 'The auth client was disposed.';

function failed(message: string): Failure {
  return { verdict: 'failed', error: authError('ERR_REFRESH_FAILED', message) };
}

export function createFlights(
  { refreshTimeoutMs, perRequest, report, emit }: Settings,
  session: Session,
  spend: Spend,
  { commit, settled }: Sync,
  backoff: Backoff,
  disposed: AbortSignal,
): Flights {
  const bySession = new Map<string | undefined, Flight>();
  let last: Flight | undefined;
  const current = (): Flight | undefined =>
    last?.version === session.state.version && !last.isOver ? last : undefined;

  function start(reason: RefreshReason): Flight {
    const { record, version } = session.state;
    const [outcome, resolve] = deferred<Failure | undefined>();
    let isSettled = false;

    function settle(failure?: Failure): void {
      isSettled = true;
      clearTimeout(timer);
      resolve(failure);
    }

    function fail(failure: Failure, rotated?: SessionRecord): void {
      const { error, askedMs } = failure;
      const isFirst = !isSettled;
      settle(failure);
      if (rotated) commit(rotated, error);
      if (isFirst || askedMs) backoff.begin(failure, version);
      if (!isFirst) return;
      session.dispatch({ type: 'refreshing', isRefreshing: false, error });
      if (!flight.isAwaited) report(error);
    }

    const timer = setTimeout(() => {
      const message = `The refresh took over ${refreshTimeoutMs} ms. If it goes through createAuthFetch or the wrapped axios instance, it waits for itself: send it with the http argument.`;
      const failure = failed(message);
      emit?.(failureEvent(failure));
      fail(failure);
    }, refreshTimeoutMs);
    // Any new version lets the waiters go: this flight's own, a peer's, a login or a logout.
    const stop = listen(session.signal, 'abort', () => disposed.aborted || settle());

    const tokens = spend(reason, (failure, rotated) => {
      flight.isOver = true;
      fail(failure, rotated);
    }).finally(() => {
      stop();
      flight.isOver = true;
      if (isSettled) return;
      const isAbandoned = disposed.aborted && session.state.version === version;
      settle(isAbandoned ? failed(DISPOSED) : undefined);
      session.dispatch({ type: 'refreshing', isRefreshing: false });
    });
    const flight: Flight = { record, version, outcome, tokens };
    keepNewest(bySession.set(record?.sessionId, flight), 2);
    return flight;
  }

  return {
    current,
    bySession,

    join(reason, isAwaited) {
      const joined = current();
      const refusal = !joined && (disposed.aborted ? failed(DISPOSED) : backoff.failureFor(reason));
      if (refusal) return Promise.resolve(refusal);

      const flight = (last = joined ?? start(reason));
      flight.isAwaited ||= isAwaited;
      flight.isUrgent ||= reason === 'refused';
      if (!joined) session.dispatch({ type: 'refreshing', isRefreshing: true });
      // A server could send its response before the new cookie has been set.
      return perRequest ? flight.outcome.finally(settled) : flight.outcome;
    },
  };
}
