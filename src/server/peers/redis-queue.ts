import type { RunScript } from './redis-client.js';

/** Enough to keep a connection busy, and few enough to be answered at once by a healthy Redis. */
export const MAX_IN_FLIGHT = 64;

/** @param isUrgent It goes before all that are not. */
export type QueueScript = (isUrgent: boolean, ...script: Parameters<RunScript>) => Promise<unknown>;

/**
 * Ten thousand sessions expire together. Sent all at once, their commands would time out in the
 * client's own queue, which looks like an outage, and leases would expire behind them.
 */
export function withQueue(run: RunScript): QueueScript {
  const urgent = new Set<() => void>();
  const ordinary = new Set<() => void>();
  let inFlight = 0;

  function passOn(): void {
    const waiting = urgent.size ? urgent : ordinary;
    const [next] = waiting;
    if (next && waiting.delete(next)) next();
    else inFlight--;
  }

  return async (isUrgent, ...script) => {
    if (inFlight < MAX_IN_FLIGHT) inFlight++;
    else await new Promise<void>((start) => (isUrgent ? urgent : ordinary).add(start));
    return run(...script).finally(passOn);
  };
}
