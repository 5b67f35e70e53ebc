import { listen } from '../../platform/browser.js';
import { after } from '../../platform/tasks.js';

/** A timeout that does not keep the process alive. It gives the way to cancel it. */
export function inBackground(ms: number, run: () => void): () => void {
  return after(ms, run, true);
}

export function pause(ms: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, ms));
}

/** How long a lease outlives its holder's last sign of life, in Redis and on Cloudflare's runtime. */
export const LEASE_MS = 5000;
export const RENEW_MS = LEASE_MS / 5;
export const MAX_POLL_MS = 250;

/** Gives the waits between one's questions for a lease that another holds. */
export function pollDelays(): () => number {
  let count = 0;
  return () => Math.min(10 * 1.5 ** count++, MAX_POLL_MS);
}

/** Runs the work with a signal that aborts after so long, or when the given one does. */
export async function withDeadline<T>(
  ms: number,
  signal: AbortSignal | undefined,
  work: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  const wait = new AbortController();
  const timer = setTimeout(() => wait.abort(), ms);
  const stop = listen(signal, 'abort', () => wait.abort());
  try {
    return await work(wait.signal);
  } finally {
    clearTimeout(timer);
    stop();
  }
}

/** A live holder of a turn waits for other replicas for the timeout, and for its call twice as long. */
export function maxHoldMs(refreshTimeoutMs: number): number {
  return Math.min(3 * refreshTimeoutMs + 5000, 2 ** 31 - 1);
}
