import { HttpResponse } from 'msw';
import { deferred } from '../platform/tasks.js';

/** The trouble that a test has staged on the refresh route. */
export interface Faults {
  fail(how: number | 'network', times: number): void;
  /** Returns the release. */
  hold(): () => void;
  /** Waits out the holds, then gives the staged failure if one is due. */
  meet(): Promise<Response | undefined>;
  /** Releases every hold, with no failure to follow. */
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

    async meet() {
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
