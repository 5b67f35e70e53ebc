import { HttpResponse } from 'msw';
import { deferred } from '../platform/tasks.js';

/** The failures and delays that a test has set up on the refresh route. */
export interface Faults {
  fail(how: number | 'network', times: number): void;
  /** Returns the function that releases the hold. */
  hold(): () => void;
  /** Waits until the holds are released, then gives the next failure, if any is left. */
  nextFailure(): Promise<Response | undefined>;
  /** Releases every hold, and drops the remaining failures. */
  clear(): void;
}

export function createFaults(): Faults {
  const holds = new Map<Promise<void>, () => void>();
  let failure: { how: number | 'network'; times: number } | undefined;

  return {
    fail(how, times) {
      failure = { how, times };
    },

    hold() {
      const [released, release] = deferred<void>();
      holds.set(released, release);
      return () => release();
    },

    async nextFailure() {
      await Promise.all(holds.keys());
      if (!failure?.times) return undefined;
      failure.times--;
      const { how } = failure;
      return how === 'network' ? HttpResponse.error() : new HttpResponse(null, { status: how });
    },

    clear() {
      failure = undefined;
      for (const release of holds.values()) release();
    },
  };
}
