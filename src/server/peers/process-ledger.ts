import type { TokenKey } from './keys.js';
import { storedForm, type Ledger } from './ledger.js';
import { takeOrWait, type Memory } from './memory.js';
import type { SharedResult, Stamp } from './results.js';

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
