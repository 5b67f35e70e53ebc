import type { Failure } from '../endpoints/failure.js';
import { isUndecided } from '../endpoints/verdict.js';
import type { RefreshReason } from '../events.js';
import { isOffline } from '../platform/browser.js';
import type { SessionState } from '../session/reducer.js';

const ATTEMPTS = 3;
const MAX_RETRY_DELAY_MS = 1000;
const MAX_PAUSE_MS = 30_000;

/** How long to wait after a failed attempt, counted from 1. `undefined` if it was the last. */
export function retryDelayMs(attempt: number, askedMs = 0): number | undefined {
  if (attempt >= ATTEMPTS || askedMs > MAX_RETRY_DELAY_MS) return undefined;
  return Math.max(askedMs, attempt * (250 + Math.random() * 250));
}

/** How long to start no refresh after so many have failed in a row. */
export function pauseMs(failureCount: number, askedMs = 0): number {
  return Math.max(askedMs, Math.min(1000 * 2 ** (failureCount - 1), MAX_PAUSE_MS));
}

/** After a failed refresh, the pause in which no other is started. A refresh, a login or an end ends it. */
export interface Backoff {
  /** The failure that keeps such a refresh from starting now, if any. */
  failureFor(reason: RefreshReason): Failure | undefined;
  leftMs(): number;
  begin(failure: Failure): void;
  end(): void;
}

interface Pause {
  failure: Failure;
  failureCount: number;
  accessVersion: number;
  leftMs: () => number;
}

/** Starts to count down, and gives the way to read what is left. */
export function countDown(ms: number): () => number {
  // Both clocks are read, as the monotonic one stands still while the device sleeps.
  const startedAt = Date.now();
  const startTick = performance.now();
  const wasOffline = isOffline();
  return () => {
    const elapsed = Date.now() - startedAt;
    // The app's own `online` listener may send a request before ours has ended the pause. And a
    // clock that was set back must not stretch the pause, or bring back one that is over.
    if ((wasOffline && !isOffline()) || elapsed < 0) return 0;
    return Math.max(ms - Math.max(elapsed, performance.now() - startTick), 0);
  };
}

export function createBackoff(session: {
  state: Pick<SessionState, 'accessVersion' | 'record'>;
}): Backoff {
  let pause: Pause | undefined;
  const current = (): Pause | undefined =>
    pause?.accessVersion === session.state.accessVersion ? pause : undefined;
  const leftMs = (): number => current()?.leftMs() ?? 0;

  return {
    leftMs,

    failureFor(reason) {
      const failure = leftMs() ? pause?.failure : undefined;
      return reason === 'refused' && isUndecided(failure?.verdict) ? undefined : failure;
    },

    begin(failure) {
      const { record, accessVersion } = session.state;
      const isNotDue = failure.verdict === 'not-due';
      const failureCount = isNotDue ? 0 : (current()?.failureCount ?? 0) + 1;
      const ms = isNotDue
        ? (record?.expiresAt ?? 0) - Date.now()
        : pauseMs(failureCount, failure.askedMs);
      pause = { failure, failureCount, accessVersion, leftMs: countDown(ms) };
    },

    end() {
      if (pause) pause.leftMs = () => 0;
    },
  };
}
