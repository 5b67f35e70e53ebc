/* The refreshes that no request asks for. */
import { isUndecided } from '../endpoints/verdict.js';
import { listen, listenAll, unref } from '../platform/browser.js';
import { idle } from '../platform/tasks.js';
import { credentialOf, isOverdue } from '../record/record.js';
import { refreshAt } from '../tokens/expiry.js';
import type { RenewalParts } from './flights.js';
import { reasonToRenew } from './freshness.js';

/** Timers stand still while a device sleeps, and overflow after 24 days, so the clock is re-read. */
const MAX_DELAY_MS = 60_000;
const MIN_GAP_MS = 1000;
/** A server rounds a lifetime down, and a refresh just before its end would prolong an idle session. */
const ROUNDING_MS = 1000;
const SIGNS_OF_USE = ['pointermove', 'pointerdown', 'wheel', 'keydown'];

/** Starts those of `autoRefresh`, and a restore after an outage. */
export function startTimer(parts: RenewalParts): void {
  const { autoRefresh, refreshAheadMs, session, calls, flights, backoff, disposed } = parts;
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

/** Counted from the lost call. Graces of 5, 10, 20, 30 and 60 s each have one just inside them. */
const REPEAT_AT_MS = [4000, 8000, 17_000, 27_000, 55_000];
const LONGEST_GRACE_MS = 60_000;

/**
 * The server rotates the token, and its reply is lost. Many servers take the spent token again for
 * a short grace period, but an idle app would not present it until the next click. So the refresh
 * is repeated in the background, for as long as a grace may last.
 */
export function repeatLostRefreshes({ session, flights, backoff }: RenewalParts): void {
  let last: [signal: AbortSignal, sentAt: number] | undefined;

  async function repeat(signal: AbortSignal, sentAt: number): Promise<void> {
    let triedAtMs = 0;
    for (const atMs of REPEAT_AT_MS) {
      // A call that hung has outlasted several moments, which then count as one.
      if (atMs < triedAtMs) continue;
      await idle(sentAt + atMs - performance.now(), signal);
      while (flights.current()) await flights.current()?.ended;
      triedAtMs = performance.now() - sentAt;
      if (signal.aborted || triedAtMs >= LONGEST_GRACE_MS) return;
      // The client's own pause could outlast the grace, so only the server's word holds this back.
      const pause = backoff.failureFor('early');
      if (isUndecided(pause?.verdict)) return;
      if (!pause?.askedMs && isUndecided((await flights.repeat())?.verdict)) return;
    }
  }

  session.observe((event) => {
    if (event.type !== 'reply-lost' || !session.state.record) return;
    const signal = session.signal();
    if (last?.[0] === signal && event.sentAt - last[1] < LONGEST_GRACE_MS) return;
    last = [signal, event.sentAt];
    void repeat(...last);
  });
}
