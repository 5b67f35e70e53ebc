import { listen, unref } from '../platform/browser.js';
import { refreshAt } from '../tokens/expiry.js';
import type { Parts } from './parts.js';
import type { Flights } from './single-flight.js';

/** Timers stand still while a device sleeps, and overflow after 24 days, so the clock is re-read. */
const MAX_DELAY_MS = 60_000;
const MIN_GAP_MS = 1000;

/** Starts the refreshes that no request asks for: `autoRefresh`, and a restore after an outage. */
export function startTimer(
  { settings, session, calls, pause, disposed }: Parts,
  flights: Flights,
): void {
  const undos: (() => void)[] = [];
  let startedAt = -Infinity;

  function msUntilDue(): number {
    const { record, restoring, feed } = session;
    const { isRefreshing, error } = feed.get();
    const now = Date.now();
    let dueMs = restoring && error ? 0 : Infinity;
    if (record && settings.autoRefresh && !settings.perRequest && calls.canRefresh(record)) {
      dueMs = refreshAt(record, settings.refreshAheadMs) - now;
    }
    const gapMs = MIN_GAP_MS - Math.abs(now - startedAt);
    return isRefreshing ? Infinity : Math.max(dueMs, pause.leftMs(), gapMs);
  }

  function onOnline(): void {
    pause.end();
    wake();
  }

  function stop(): void {
    for (const undo of undos.splice(0)) undo();
  }

  /** It listens only while it has reason to, so that a server's clients can be collected. */
  function schedule(): void {
    stop();
    const ms = msUntilDue();
    if (ms < Infinity || session.feed.get().error) {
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
      void flights.join('background');
    }
    if (!disposed.aborted) schedule();
  }

  session.feed.subscribe(schedule);
  listen(disposed, 'abort', stop);
}
