import { listen, unref } from '../platform/browser.js';

const RETRY_MS = 1000;
/** After these, only a use of the client tries again, so that an idle one can be collected. */
const TIMED_RETRIES = 5;
/** Where the store holds the only copy, they go on for five minutes. */
const STUBBORN_RETRIES = 22;

/** Paces the attempts on a store that has failed, such as a locked keychain. */
export interface StoreRetry {
  /** Call after each failure. */
  schedule: () => void;
  /** Call on each use. It tries at once, unless it has within the last second. */
  now: () => Promise<void> | undefined;
  /** Call on each new write, which is an attempt too. */
  reset: () => void;
}

/** @param isStubborn A lost write would lose the session, so not even `dispose()` ends the attempts. */
export function createStoreRetry(
  attempt: () => Promise<void>,
  isStubborn: boolean,
  disposed: AbortSignal,
): StoreRetry {
  let triedAt = -Infinity;
  let timersUsed = 0;
  let timer: ReturnType<typeof setTimeout> | undefined;

  function retry(): Promise<void> {
    triedAt = performance.now();
    return attempt();
  }

  if (!isStubborn) listen(disposed, 'abort', () => clearTimeout(timer));
  return {
    schedule() {
      const limit = isStubborn ? STUBBORN_RETRIES : disposed.aborted ? 0 : TIMED_RETRIES;
      if (timersUsed >= limit) return;
      const onTime = (): void => {
        timer = undefined;
        void retry();
      };
      timer ??= unref(setTimeout(onTime, RETRY_MS * 2 ** Math.min(timersUsed++, 4)));
    },
    now: () => (performance.now() - triedAt >= RETRY_MS ? retry() : undefined),
    reset() {
      triedAt = performance.now();
      timersUsed = 0;
    },
  };
}
