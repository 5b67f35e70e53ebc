import { listen } from '../../platform/browser.js';
import { deferred } from '../../platform/tasks.js';
import type { TokenKey } from './keys.js';
import type { Entry, Ledger, Note } from './ledger.js';
import type { Memory } from './memory.js';

/**
 * The ledger of one process.
 *
 * @param maxHoldMs An edge runtime may drop a request in its turn, which then never lets go.
 */
export function createProcessLedger(memory: Memory, maxHoldMs: number): Ledger {
  const lockOf = ({ id }: TokenKey): Promise<void> | undefined => memory.get(`${id}:lock`);

  function entryOf(key: TokenKey): Entry {
    return {
      rotation: memory.get<Note>(`${key.id}:rotation`),
      attempt: memory.get<Note>(`${key.id}:attempt`),
      logout: memory.get<Note>(`${key.id}:logout`),
      isLeased: !!lockOf(key),
    };
  }

  const write: Ledger['write'] = (key, kind, note, keepMs) => {
    memory.set(`${key.id}:${kind}`, note, keepMs);
    return Promise.resolve(entryOf(key));
  };

  return {
    read: (key) => Promise.resolve(entryOf(key)),
    write,

    async lease(key, signal) {
      const held = lockOf(key);
      const [ended, end] = deferred<void>();
      if (held) {
        const stop = listen(signal, 'abort', () => end());
        if (!signal.aborted) await Promise.race([held, ended]);
        stop();
        return 'again';
      }
      memory.set(`${key.id}:lock`, ended, maxHoldMs, end);
      return {
        notes: entryOf(key),
        write: (...what) => write(key, ...what),
        release() {
          if (lockOf(key) === ended) memory.delete(`${key.id}:lock`);
        },
      };
    },
  };
}
