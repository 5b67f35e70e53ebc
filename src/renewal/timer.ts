import type { Calls } from '../endpoints/calls.js';
import { listen, unref } from '../platform/browser.js';
import { subscribe, type Session } from '../session/session.js';
import type { Settings } from '../settings.js';
import { refreshAt } from '../tokens/expiry.js';
import type { Backoff } from './backoff.js';
import { reasonToRenew } from './freshness.js';
import type { Flights } from './single-flight.js';

/** Timers stand still while a device sleeps, and overflow after 24 days, so the clock is re-read. */
const MAX_DELAY_MS = 60_000;
const MIN_GAP_MS = 1000;

/** Starts the refreshes that no request asks for: `autoRefresh`, and a restore after an outage. */
export function startTimer(
  settings: Settings,
  session: Session,
  canRefresh: Calls['canRefresh'],
  flights: Flights,
  backoff: Backoff,
  disposed: AbortSignal,
): void {
  // On a server, a timer's refresh could end after the response, too late to store its token. And
  // a listener would keep the request's client from being collected.
  if (settings.perRequest) return;
  const undos: (() => void)[] = [];
  let startedAt = -Infinity;

  function msUntilDue(): number {
    const { record, isRestoring, isRefreshing, error } = session.state;
    const now = Date.now();
    let dueMs = isRestoring && error ? 0 : Infinity;
    if (record && settings.autoRefresh && canRefresh(record)) {
      dueMs = refreshAt(record, settings.refreshAheadMs) - now;
    }
    const gapMs = MIN_GAP_MS - Math.abs(now - startedAt);
    return isRefreshing ? Infinity : Math.max(dueMs, backoff.leftMs(), gapMs);
  }

  function onOnline(): void {
    backoff.end();
    wake();
  }

  function stop(): void {
    for (const undo of undos.splice(0)) undo();
  }

  /** It listens only while it has reason to, so that a server's clients can be collected. */
  function schedule(): void {
    stop();
    const ms = msUntilDue();
    if (ms < Infinity || session.state.error) {
      undos.push(listen(globalThis, 'online', onOnline));
    }
    if (ms === Infinity) return;
    const timer = unref(setTimeout(wake, Math.min(ms, MAX_DELAY_MS)));
    undos.push(
      () => clearTimeout(timer),
      listen(globalThis, 'focus', wake),
      listen(globalThis.document, 'visibilitychange', wake),
    );
  }

  function wake(): void {
    if (msUntilDue() <= 0) {
      startedAt = Date.now();
      void flights.join(reasonToRenew(session.state.record));
    }
    if (!disposed.aborted) schedule();
  }

  subscribe(session, schedule);
  listen(disposed, 'abort', stop);
}
