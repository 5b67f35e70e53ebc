import { isOffline } from '../platform/browser.js';
import { pauseMs } from '../refresh/backoff.js';
import type { Failure } from '../refresh/failure.js';
import { isUndecided, type RefreshReason } from '../refresh/verdict.js';
import type { Session } from './session.js';

/** After a failed refresh, the time in which no other is started. New tokens end it. */
export interface Pause {
  /** The failure that began the pause, while it lasts. */
  failureFor(reason: RefreshReason): Failure | undefined;
  leftMs(): number;
  /** `of` is the `moved` signal that the failed refresh began with: it may have rotated since. */
  begin(failure: Failure, of: AbortSignal): void;
  end(): void;
}

interface Setback {
  failure: Failure;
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
    failureFor(reason) {
      const decides = reason === 'refused' && isUndecided(last?.failure.verdict);
      return leftMs() && !decides ? last?.failure : undefined;
    },
    leftMs,
    begin(failure, of) {
      const count = last?.of === of ? last.count + 1 : 1;
      const untilExpiry = (session.record?.expiresAt ?? 0) - Date.now();
      const ms = failure.verdict === 'not-due' ? untilExpiry : pauseMs(count, failure.askedMs);
      const began = { at: Date.now(), tick: performance.now(), wasOffline: isOffline() };
      last = {
        failure,
        count: failure.verdict === 'not-due' ? 0 : count,
        of: session.moved,
        ms,
        ...began,
      };
    },
    end() {
      if (last) last.ms = 0;
    },
  };
}
