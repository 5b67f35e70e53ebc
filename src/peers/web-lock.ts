import { listen } from '../platform/browser.js';
import { deferred, noop, within } from '../platform/tasks.js';

export type Release = () => void;

/**
 * Waits for a Web Lock. It resolves without one if the signal aborts or the browser forbids locks.
 * A holder that outstays `patienceMs` is frozen, and the lock is taken from it.
 */
export function takeWebLock(
  name: string,
  signal: AbortSignal,
  patienceMs: number,
): Promise<Release> {
  const { locks } = navigator;
  const [turn, grant] = deferred<Release>();
  const queued = new AbortController();
  const hold = (): Promise<void> => new Promise(grant);
  const giveUp = (): void => grant(noop);
  let stealing = false;

  async function holder(): Promise<string | undefined> {
    return (await locks.query()).held?.find((lock) => lock.name === name)?.clientId;
  }

  async function watchHolder(): Promise<void> {
    let seen = await holder();
    while (!(await within(patienceMs, turn))) {
      // One waiter at a time looks and steals, or each would steal from the one before.
      await locks.request(`${name} takeover`, async () => {
        const before = seen;
        seen = await holder();
        if (seen !== before || queued.signal.aborted) return;
        stealing = true;
        queued.abort();
        locks.request(name, { steal: true }, hold).catch(giveUp);
        await turn;
      });
    }
  }

  locks.request(name, { signal: queued.signal }, hold).catch(() => stealing || giveUp());
  watchHolder().catch(noop);
  const stop = listen(signal, 'abort', () => queued.abort());
  return turn.finally(() => {
    stop();
    // A granted lock is kept. This only calls off a takeover, whose lock nobody would release.
    queued.abort();
  });
}
