import { listen, unref } from '../platform/browser.js';

const RETRY_MS = 1000;
/** After these, only a use of the client tries again, so that an idle one can be collected. */
const TIMED_RETRIES = 5;

/** Paces the attempts on a store that has failed, such as a locked keychain. */
export interface StoreRetry {
  /** Call after each failure. */
  schedule: () => void;
  /** Call on each use. It tries at once, unless it has within the last second. */
  now: () => Promise<void> | undefined;
  /** Call on each new write, which is an attempt too. */
  reset: () => void;
}

export function createStoreRetry(attempt: () => Promise<void>, disposed: AbortSignal): StoreRetry {
  let triedAt = -Infinity;
  let timersUsed = 0;
  let timer: ReturnType<typeof setTimeout> | undefined;

  function retry(): Promise<void> {
    triedAt = performance.now();
    return attempt();
  }

  listen(disposed, 'abort', () => clearTimeout(timer));
  return {
    schedule() {
      if (timersUsed >= TIMED_RETRIES || disposed.aborted) return;
      const onTime = (): void => {
        timer = undefined;
        void retry();
      };
      timer ??= unref(setTimeout(onTime, RETRY_MS * 2 ** timersUsed++));
    },
    now: () => (performance.now() - triedAt >= RETRY_MS ? retry() : undefined),
    reset() {
      triedAt = performance.now();
      timersUsed = 0;
    },
  };
}
