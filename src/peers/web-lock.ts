import { listen } from '../platform/browser.js';
import { deferred, noop, within } from '../platform/tasks.js';

/** Releases a lock. If that was taken from a frozen tab, it lists all that the tab had held as long. */
export type Unlock = (() => void) & { overdue?: LockInfo[] };

/**
 * Waits for a Web Lock. It resolves without one if the signal aborts or the browser forbids locks.
 * A holder that outstays `patienceMs` is frozen, and the lock is taken from it. One that is known
 * to be `overdue` with this lock is not waited for again.
 */
export function takeWebLock(
  name: string,
  signal: AbortSignal,
  patienceMs: number,
  overdue?: LockInfo[],
): Promise<Unlock> {
  const { locks } = navigator;
  const [turn, grant] = deferred<Unlock>();
  const queued = new AbortController();
  let heldAsLong: LockInfo[] | undefined;
  const hold = (): Promise<void> =>
    new Promise((unlock) => grant(Object.assign(unlock, { overdue: heldAsLong })));
  const giveUp = (): void => grant(noop);
  let stealing = false;

  const holderIn = (held?: LockInfo[]): string | undefined =>
    held?.find((lock) => lock.name === name)?.clientId;

  async function watchHolder(): Promise<void> {
    let { held } = await locks.query();
    const isOverdue = (): boolean => !!holderIn(held) && holderIn(held) === holderIn(overdue);
    while (!(await within(isOverdue() ? 0 : patienceMs, turn))) {
      // One waiter at a time looks and steals, or each would steal from the one before.
      await locks.request(`${name} takeover`, async () => {
        const before = held;
        ({ held } = await locks.query());
        if (holderIn(held) !== holderIn(before) || queued.signal.aborted) return;
        stealing = true;
        heldAsLong = before?.filter(({ clientId }) => clientId === holderIn(before));
        queued.abort();
        locks.request(name, { steal: true }, hold).catch(giveUp);
        await turn;
      });
    }
  }

  const queue = async (): Promise<void> => locks.request(name, { signal: queued.signal }, hold);
  queue().catch(() => stealing || giveUp());
  watchHolder().catch(noop);
  const stop = listen(signal, 'abort', () => queued.abort());
  return turn.finally(() => {
    stop();
    // A granted lock is kept. This only calls off a takeover, whose lock nobody would release.
    queued.abort();
  });
}
