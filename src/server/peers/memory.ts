import { dropsWork, listen } from '../../platform/browser.js';
import { deferred } from '../../platform/tasks.js';
import { inBackground, LEASE_MS, pause, RENEW_MS } from './timers.js';

/** A map whose entries expire. */
export interface Memory {
  /** Tells this process from other replicas. */
  id: string;
  get<Value>(name: string): Value | undefined;
  /** @param onGone Called when the entry expires, or is replaced or deleted. */
  set(name: string, value: unknown, keepMs: number, onGone?: () => void): void;
  delete(name: string): void;
}

interface Kept {
  value: unknown;
  until: number;
  drop(): void;
}

interface Shared {
  id?: string;
  entries: Map<string, Kept>;
}

/** The number goes up whenever what is kept changes its shape, as two releases may share a process. */
const SHARED = Symbol.for('axios-auth-client.peers.1');

export const MAX_ENTRIES = 100_000;

/**
 * Next.js loads a copy of each module for its proxy, its route handlers and its pages. All that they
 * share is `globalThis`.
 */
export function processMemory(): Memory {
  const host = globalThis as { [SHARED]?: Shared };
  const shared = (host[SHARED] ??= { entries: new Map<string, Kept>() });
  const { entries } = shared;
  const remove = (name: string): void => entries.get(name)?.drop();

  return {
    // On first use: some runtimes give no random numbers as a module loads, or copy a started process.
    get id() {
      return (shared.id ??= crypto.randomUUID());
    },

    get<Value>(name: string) {
      // A serverless function is frozen between requests, and its timers with it.
      if (Date.now() >= (entries.get(name)?.until ?? 0)) remove(name);
      return entries.get(name)?.value as Value | undefined;
    },

    set(name, value, keepMs, onGone) {
      remove(name);
      const cancel = inBackground(keepMs, drop);
      function drop(): void {
        cancel();
        entries.delete(name);
        onGone?.();
      }
      entries.set(name, { value, until: Date.now() + keepMs, drop });
      if (entries.size > MAX_ENTRIES) remove(entries.keys().next().value as string);
    },

    delete: remove,
  };
}

const POLL_MS = 25;

/**
 * Cloudflare's runtime may drop a request in its turn, with its timers and its promises. So a lease
 * lasts only while its holder renews it, and those who wait look again by their own timers.
 */
async function takeOrPoll(
  memory: Memory,
  name: string,
  maxHoldMs: number,
): Promise<(() => void) | undefined> {
  if (memory.get(name)) return pause(POLL_MS).then(() => undefined);
  // A released copy in this process waits on the value.
  const [ended, end] = deferred<void>();
  const until = Date.now() + maxHoldMs;
  const timer = setInterval(renew, RENEW_MS);
  function release(): void {
    clearInterval(timer);
    if (memory.get(name) === ended) memory.delete(name);
    end();
  }
  function renew(): void {
    const isLost = (memory.get(name) ?? ended) !== ended;
    if (isLost || Date.now() >= until) release();
    else memory.set(name, ended, LEASE_MS);
  }
  renew();
  return release;
}

/**
 * Takes a lease within this process, and gives the way to release it. If it is taken, this gives
 * nothing, once it is worth asking again or the signal has aborted.
 *
 * @param maxHoldMs A holder that never lets go loses it then.
 */
export async function takeOrWait(
  memory: Memory,
  name: string,
  maxHoldMs: number,
  signal?: AbortSignal,
): Promise<(() => void) | undefined> {
  if (dropsWork()) return takeOrPoll(memory, name, maxHoldMs);
  const held = memory.get<Promise<void>>(name);
  const [ended, end] = deferred<void>();
  if (!held) {
    memory.set(name, ended, maxHoldMs, end);
    return () => {
      if (memory.get(name) === ended) memory.delete(name);
    };
  }
  const stop = listen(signal, 'abort', () => end());
  if (!signal?.aborted) await Promise.race([held, ended]);
  stop();
  return undefined;
}
