import { authError } from '../errors.js';
import { listen } from '../platform/browser.js';
import { deferred } from '../platform/tasks.js';
import type { Failure } from '../refresh/failure.js';
import type { RefreshReason } from '../refresh/verdict.js';
import type { SessionRecord } from '../tokens/record.js';
import type { Tokens } from '../tokens/tokens.js';
import type { Parts } from './parts.js';
import { spendRefreshToken } from './spend.js';

/** One refresh, and all who wait for it. */
export interface Flight {
  /** The record that it spends. A restore has none. */
  record?: SessionRecord;
  moved: AbortSignal;
  /** A failure, or nothing once the session has moved on in any way: refreshed, ended or replaced. */
  outcome: Promise<Failure | undefined>;
  /** Settles when the call has, which may be after a timeout has failed its waiters. */
  landed: Promise<Tokens | undefined>;
  open: boolean;
  /** Someone will be told of a failure, so `onError` need not be. */
  awaited?: boolean;
  /** The server has refused the access token, so new requests had better wait too. */
  urgent?: boolean;
}

export interface Flights {
  /** Joins the refresh in flight, or starts one. Never rejects. */
  join(why: 'background' | 'awaited' | 'refused' | 'requested'): Promise<Failure | undefined>;
  isUrgent(): boolean;
  /** The calls that are out or waiting for their turn, whatever their sessions. */
  openCalls(): AbortController[];
  /** The last flight of a session, if that is the latest session or the one before. */
  lastOf(sessionId: string | undefined): Flight | undefined;
}

export function createFlights(parts: Parts): Flights {
  const { settings, session, sync, pause, disposed } = parts;
  const { refreshTimeoutMs, httpOnly, report } = settings;
  const openCalls = new Set<AbortController>();
  let last: Flight | undefined;
  let lastOfSessionBefore: Flight | undefined;
  const current = (): Flight | undefined =>
    last?.open && last.moved === session.moved ? last : undefined;

  function start(reason: RefreshReason): Flight {
    const { moved, record } = session;
    const [outcome, resolve] = deferred<Failure | undefined>();
    const call = new AbortController();
    let settled = false;

    function settle(failure?: Failure): void {
      settled = true;
      clearTimeout(timer);
      resolve(failure);
    }

    function fail(failure: Failure, salvaged?: SessionRecord): void {
      const { error, askedMs } = failure;
      const isFirst = !settled;
      settle(failure);
      if (salvaged) sync.commit(salvaged, { error });
      if (isFirst || askedMs) pause.begin(failure, moved);
      if (!isFirst) return;
      session.setRefreshing(false, error);
      if (!flight.awaited) report(error);
    }

    const timer = setTimeout(() => {
      const message = `The refresh took over ${refreshTimeoutMs} ms. If it goes through createAuthFetch or the wrapped axios instance, it waits for itself: send it with the http argument.`;
      fail(failed(message));
    }, refreshTimeoutMs);
    const stop = listen(moved, 'abort', () => session.moved !== moved && settle());

    async function fly(previous: Flight | undefined): Promise<Tokens | undefined> {
      openCalls.add(call);
      // Whatever their sessions, two calls at once would carry the same cookie.
      if (httpOnly) await previous?.landed;
      const tokens = await spendRefreshToken(parts, moved, call, reason, (failure, salvaged) => {
        flight.open = false;
        fail(failure, salvaged);
      });
      openCalls.delete(call);
      stop();
      flight.open = false;
      if (!settled) {
        settle(disposed.aborted ? failed(DISPOSED) : undefined);
        session.setRefreshing(false);
      }
      return tokens;
    }

    const flight: Flight = { record, moved, outcome, landed: fly(last), open: true };
    return flight;
  }

  return {
    join(why) {
      const reason = why === 'refused' || why === 'requested' ? why : reasonToRenew(session.record);
      const joined = current();
      const refusal = !joined && (disposed.aborted ? failed(DISPOSED) : pause.failureFor(reason));
      if (refusal) return Promise.resolve(refusal);

      const flight = joined ?? start(reason);
      if (flight.record?.sessionId !== last?.record?.sessionId) lastOfSessionBefore = last;
      last = flight;
      flight.awaited ||= why !== 'background';
      flight.urgent ||= why === 'refused';
      if (!joined) session.setRefreshing(true);
      return flight.outcome;
    },
    isUrgent: () => !!current()?.urgent,
    openCalls: () => [...openCalls],
    lastOf: (sessionId) =>
      [last, lastOfSessionBefore].find((flight) => flight?.record?.sessionId === sessionId),
  };
}

const DISPOSED = 'The auth client was disposed.';

function failed(message: string): Failure {
  return { verdict: 'failed', error: authError('ERR_REFRESH_FAILED', message) };
}

function reasonToRenew(record: SessionRecord | undefined): RefreshReason {
  if (!record?.expiresAt) return 'restore';
  return Date.now() < record.expiresAt ? 'early' : 'expired';
}
