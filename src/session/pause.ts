import type { AuthError } from '../errors.js';
import { isOffline } from '../platform/browser.js';
import { pauseMs } from '../refresh/backoff.js';
import type { Session } from './session.js';

/** After a failed refresh, the time in which no other is started. New tokens end it. */
export interface Pause {
  /** The failure that began the pause, while it lasts. */
  error(): AuthError | undefined;
  leftMs(): number;
  /** `of` is the `moved` signal that the failed refresh began with: it may have rotated since. */
  begin(error: AuthError, askedMs: number, of: AbortSignal): void;
  end(): void;
}

interface Setback {
  error: AuthError;
  /** How many refreshes in a row have failed. */
  count: number;
  /** Names the revision that it holds for. */
  of: AbortSignal;
  ms: number;
  /** When it began: on the device's clock, and on one that stands still while the device sleeps. */
  at: number;
  tick: number;
  wasOffline: boolean;
}

export function createPause(session: Session): Pause {
  let last: Setback | undefined;

  function leftMs(): number {
    if (last?.of !== session.moved) return 0;
    const { at, tick, ms, wasOffline } = last;
    // The app's own `online` listener may send a request before ours has ended the pause.
    if (wasOffline && !isOffline()) return 0;
    const elapsed = Date.now() - at;
    // A clock that was set back must not stretch the pause, or bring back one that is over.
    return elapsed < 0 ? 0 : Math.max(ms - Math.max(elapsed, performance.now() - tick), 0);
  }

  return {
    error: () => (leftMs() ? last?.error : undefined),
    leftMs,
    begin(error, askedMs, of) {
      const count = last?.of === of ? last.count + 1 : 1;
      const ms = pauseMs(count, askedMs);
      const began = { at: Date.now(), tick: performance.now(), wasOffline: isOffline() };
      last = { error, count, of: session.moved, ms, ...began };
    },
    end() {
      if (last) last.ms = 0;
    },
  };
}
