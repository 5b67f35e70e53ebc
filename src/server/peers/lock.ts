/* The app's own mutex, made safe: it never throws, and nobody waits for it longer than they want to. */
import { listen } from '../../platform/browser.js';
import { deferred } from '../../platform/tasks.js';
import { deriveKey } from './keys.js';
import type { Ledger } from './ledger.js';

/** Calls `run` once nobody else holds that name, and holds it until `run` has resolved. */
export type Lock = (name: string, run: () => Promise<void>) => PromiseLike<unknown>;

/** A lock among those who share a ledger: this process, or all the replicas on one Redis. */
export function lockByLease(ledger: Ledger): Lock {
  return async (name, run) => {
    const key = await deriveKey('lock', name);
    const { signal } = new AbortController();
    let lease = await ledger.lease(key, signal);
    while (lease === 'again') lease = await ledger.lease(key, signal);
    if (lease === 'unknown') throw new Error('another replica has it, and Redis is down');
    await run();
    lease.release();
  };
}

/**
 * Gives the way to release the lock, or nothing if it has failed or the signal has aborted first.
 *
 * @param onFailure May be called at any time, also for a lock that fails as it is released.
 */
export async function acquire(
  lock: Lock,
  name: string,
  signal: AbortSignal,
  onFailure: (error: unknown) => void,
): Promise<(() => void) | undefined> {
  if (signal.aborted) return undefined;
  const [answered, answer] = deferred<void>();
  const [released, endRun] = deferred<void>();
  let state = 'waiting' as 'waiting' | 'held' | 'over';

  function run(): Promise<void> {
    if (state === 'waiting') state = 'held';
    answer();
    return released;
  }

  function release(): void {
    state = 'over';
    answer();
    endRun();
  }

  async function hold(): Promise<void> {
    try {
      await lock(name, run);
      if (state !== 'over') throw new Error('it must call run, and wait for it');
    } catch (error) {
      release();
      onFailure(error);
    }
  }

  const stop = listen(signal, 'abort', () => answer());
  void hold();
  await answered;
  stop();
  if (state === 'held') return release;
  // If it comes after all, `run` returns at once.
  release();
  return undefined;
}
