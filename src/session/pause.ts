import type { AuthError } from '../errors.js';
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

export function createPause(session: Session): Pause {
  let last:
    | { error: AuthError; at: number; tick: number; ms: number; count: number; of: AbortSignal }
    | undefined;
  const current = (): typeof last => (last?.of === session.moved ? last : undefined);

  function leftMs(): number {
    const { at = 0, tick = 0, ms = 0 } = current() ?? {};
    const elapsed = Date.now() - at;
    // A clock that was set back must not stretch the pause, or bring back one that is over.
    return elapsed < 0 ? 0 : Math.max(ms - Math.max(elapsed, performance.now() - tick), 0);
  }

  return {
    error: () => (leftMs() ? last?.error : undefined),
    leftMs,
    begin(error, askedMs, of) {
      const count = last?.of === of ? last.count + 1 : 1;
      last = {
        error,
        at: Date.now(),
        tick: performance.now(),
        ms: pauseMs(count, askedMs),
        count,
        of: session.moved,
      };
    },
    end() {
      if (last) last.ms = 0;
    },
  };
}
