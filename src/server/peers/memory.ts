import { inBackground } from './timers.js';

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
