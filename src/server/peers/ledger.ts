/* The ledger keeps, for each token, what has come of it and who is spending it. */
import type { TokenKey } from './keys.js';
import { takeOrWait, type Memory } from './memory.js';
import { refusalAfterLogout, type SharedResult, type Stamp } from './results.js';

/** A token has one entry of each kind at most, so a late failure cannot overwrite a rotation. */
export interface TokenHistory {
  /** The token was spent, and has a successor. */
  rotation?: SharedResult;
  /** The last refresh that left no successor: a failure, or that of a server that does not rotate. */
  attempt?: SharedResult;
  logout?: Stamp;
}

/** These names are part of the keys, in Redis and in memory. */
export const KINDS = ['rotation', 'attempt', 'logout'] as const;

export type Entry =
  { kind: 'rotation' | 'attempt'; value: SharedResult } | { kind: 'logout'; value: Stamp };

/** Released replicas, and released copies in this process, know a logout only as a refused refresh. */
export function storedForm({ kind, value }: Entry): SharedResult {
  return kind === 'logout' ? refusalAfterLogout(value) : value;
}

/** A lease on a token, as its holder sees it. */
export interface HeldLease {
  /** As it was once the lease was held. */
  history: TokenHistory;
  /** Redis could not be asked, so another replica may hold it too. */
  isUnconfirmed?: boolean;
  write(entry: Entry, keepMs: number): Promise<TokenHistory>;
  release(): void;
}

/** No method rejects. */
export interface Ledger {
  read(key: TokenKey): Promise<TokenHistory & { isLeased: boolean }>;
  /** Keeps the entry for so long, and gives the token's history as it is just after. */
  write(key: TokenKey, entry: Entry, keepMs: number): Promise<TokenHistory>;
  /**
   * Gives the lease, or `again` once another holder has let go or the signal has aborted, or
   * `unknown` if Redis has failed and this process may not go on alone.
   */
  lease(key: TokenKey, signal: AbortSignal): Promise<HeldLease | 'again' | 'unknown'>;
}

/** The ledger of one process. */
export function createProcessLedger(memory: Memory, maxHoldMs: number): Ledger {
  const leaseName = ({ id }: TokenKey): string => `${id}:lock`;

  const read: Ledger['read'] = (key) =>
    Promise.resolve({
      rotation: memory.get<SharedResult>(`${key.id}:rotation`),
      attempt: memory.get<SharedResult>(`${key.id}:attempt`),
      logout: memory.get<Stamp>(`${key.id}:logout`),
      isLeased: !!memory.get(leaseName(key)),
    });

  const write: Ledger['write'] = (key, entry, keepMs) => {
    memory.set(`${key.id}:${entry.kind}`, storedForm(entry), keepMs);
    return read(key);
  };

  return {
    read,
    write,

    async lease(key, signal) {
      const release = await takeOrWait(memory, leaseName(key), maxHoldMs, signal);
      if (!release) return 'again';
      return { history: await read(key), write: (...what) => write(key, ...what), release };
    },
  };
}
