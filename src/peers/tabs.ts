import type { BaseParts } from '../parts.js';
import { attempt, inBrowser, listen, listenAll } from '../platform/browser.js';
import { after, noop } from '../platform/tasks.js';
import { TAB_LAG_MS } from '../record/order.js';
import { openBroadcast } from './broadcast.js';
import { takeLease } from './lease.js';
import { ALONE, type PeerGroup, type SessionView } from './port.js';
import { takeWebLock, type Unlock } from './web-lock.js';

/**
 * Tab A refreshes, stores the new token and releases the lock. Storage reaches tab B later than the
 * lock does, so B could still read the spent token. The lock of a spent revision is therefore kept,
 * and B receives the new record while it waits. That of an edited one is kept for `TAB_LAG_MS`.
 */
const KEEP_SPENT_LOCK_MS = 10_000;
const POLL_MS = 100;

/** Joins the other tabs that share this session, if there can be any. */
export function joinTabs(session: SessionView, parts: BaseParts, open = openBroadcast): PeerGroup {
  const { custody, refreshTimeoutMs, disposed } = parts;
  if (!custody.tabKey || !inBrowser()) return ALONE;
  const name = `axios-auth-client ${custody.tabKey}`;
  const broadcast = open(name, session, parts);
  const pull = (): void => void session.pull();
  let editedRevision: string | false | undefined = false;

  /** The locks that are kept after their turns, by revision, each with the way to end its timer. */
  const kept = new Map<string | undefined, [unlock: Unlock, clear: () => void]>();

  // A page in the back-forward cache receives nothing, and nobody announces what a server stores.
  // So the store is read as the user comes and goes, and with no channel, on each `storage` event.
  const types = [broadcast ? 'pagehide' : 'storage', 'focus', 'pageshow'];
  listen(disposed, 'abort', listenAll(types, pull));

  function takeKept(revision: string | undefined): Unlock | undefined {
    const [unlock, clear] = kept.get(revision) ?? [];
    kept.delete(revision);
    clear?.();
    return unlock;
  }

  function keep(revision: string | undefined, unlock: Unlock, ms: number): void {
    const release = (): void => takeKept(revision)?.();
    // A page that holds a lock cannot go into the back-forward cache.
    const undos = [
      after(ms, release),
      listen(disposed, 'abort', release),
      disposed.aborted ? noop : listen(globalThis, 'pagehide', release),
    ];
    kept.set(revision, [unlock, () => undos.forEach((undo) => undo())]);
  }

  async function lock(
    what: string | undefined,
    signal: AbortSignal,
    overdue?: LockInfo[],
  ): Promise<Unlock> {
    if (!what || signal.aborted) return noop;
    const take = attempt(() => navigator.locks) ? takeWebLock : takeLease;
    // With no channel, nothing says that a cookie or an app's own store has a newer record.
    const poll = broadcast ? undefined : setInterval(pull, POLL_MS);
    // A live holder lets go after twice the timeout.
    const unlock = await take(`${name} ${what}`, signal, 2 * refreshTimeoutMs + 1000, overdue);
    clearInterval(poll);
    return unlock;
  }

  return {
    announce: noop,
    ...broadcast,
    lock,

    async takeTurn(record, signal) {
      const revision = record?.revision;
      // After an edit the token is still good, and this tab need not wait for its own lock.
      const isEdited = revision === editedRevision;
      const unlock = (isEdited && takeKept(revision)) || (await lock(revision, signal));
      return {
        overdue: unlock.overdue,
        release(outcome) {
          const isLong = outcome === 'spent' && !disposed.aborted;
          // A tab that kept its lock from one call to the next would pass for frozen.
          editedRevision = outcome === 'edited' && revision;
          if (unlock === noop || !(outcome || isEdited)) unlock();
          else keep(revision, unlock, isLong ? KEEP_SPENT_LOCK_MS : TAB_LAG_MS);
        },
      };
    },
  };
}
