import type { Calls } from '../endpoints/calls.js';
import { listen, listenAll, unref } from '../platform/browser.js';
import { credentialOf, isOverdue } from '../record/record.js';
import type { Session } from '../session/session.js';
import { refreshAt } from '../tokens/expiry.js';
import type { AuthClientOptions } from '../types.js';
import type { Backoff } from './backoff.js';
import { reasonToRenew } from './freshness.js';
import type { Flights } from './flights.js';

/** Timers stand still while a device sleeps, and overflow after 24 days, so the clock is re-read. */
const MAX_DELAY_MS = 60_000;
const MIN_GAP_MS = 1000;
/** A server rounds a lifetime down, and a refresh just before its end would prolong an idle session. */
const ROUNDING_MS = 1000;
const SIGNS_OF_USE = ['pointermove', 'pointerdown', 'wheel', 'keydown'];

interface TimerParts extends Pick<AuthClientOptions, 'autoRefresh'> {
  refreshAheadMs: number;
  session: Session;
  calls: Calls;
  flights: Flights;
  backoff: Backoff;
  disposed: AbortSignal;
}

/** Starts the refreshes that no request asks for: `autoRefresh`, and a restore after an outage. */
export function startTimer({
  autoRefresh,
  refreshAheadMs,
  session,
  calls,
  flights,
  backoff,
  disposed,
}: TimerParts): void {
  const undos: (() => void)[] = [];
  let startedAt = -Infinity;
  /** The access token that the page had when a person last used it. */
  let usedWith: string | undefined;
  /** Nobody has used the page since the timer asked whether the session is over. It asks once. */
  let hasAskedIdle = false;
  const isIdle = (): boolean =>
    autoRefresh === 'active' && usedWith !== credentialOf(session.state.record);

  function msUntilDue(): number {
    const { record, isRestoring, isRefreshing, error } = session.state;
    const now = Date.now();
    let dueMs = isRestoring && error ? 0 : Infinity;
    if (record && autoRefresh && calls.canRefresh(record)) {
      const { sessionExpiresAt = Infinity } = record;
      if (!isIdle()) dueMs = Math.min(refreshAt(record, refreshAheadMs), sessionExpiresAt) - now;
      else if (!hasAskedIdle || error) dueMs = sessionExpiresAt + ROUNDING_MS - now;
    }
    const gapMs = MIN_GAP_MS - Math.abs(now - startedAt);
    return isRefreshing ? Infinity : Math.max(dueMs, backoff.leftMs(), gapMs);
  }

  function onOnline(): void {
    backoff.end();
    wake();
  }

  function onUse(): void {
    usedWith = credentialOf(session.state.record);
    hasAskedIdle = false;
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
    if (session.state.record && isIdle()) {
      // Capturing, since the app may stop an event from bubbling.
      undos.push(listenAll(SIGNS_OF_USE, onUse, { capture: true, passive: true }));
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
      const { record } = session.state;
      startedAt = Date.now();
      hasAskedIdle = isIdle();
      void flights.join(isOverdue(record) ? 'expired' : reasonToRenew(record));
    }
    if (!disposed.aborted) schedule();
  }

  session.observe(schedule);
  schedule();
  listen(disposed, 'abort', stop);
}
