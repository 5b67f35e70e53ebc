import { inBrowser, listen } from '../platform/browser.js';
import { noop, sleep } from '../platform/tasks.js';
import { TAB_LAG_MS } from '../record/order.js';
import type { Settings } from '../settings.js';
import { openBroadcast } from './broadcast.js';
import { takeLease } from './lease.js';
import { ALONE, type PeerGroup, type SessionView } from './port.js';
import { takeWebLock, type Release } from './web-lock.js';

/**
 * Tab A refreshes, stores the new token and releases the lock. Storage reaches tab B later than the
 * lock does, so B could still read the spent token. The lock of a spent revision is therefore kept,
 * and B receives the new record while it waits.
 */
const KEEP_SPENT_LOCK_MS = 10_000;
const POLL_MS = 100;

/** Joins the other tabs that share this session, if there can be any. */
export function joinTabs(
  session: SessionView,
  settings: Settings,
  disposed: AbortSignal,
): PeerGroup {
  const { tabKey, refreshTimeoutMs } = settings;
  if (!tabKey || !inBrowser()) return ALONE;
  const name = `axios-auth-client ${tabKey}`;
  const broadcast = openBroadcast(name, session, settings, disposed);
  const pull = (): void => void session.pull();

  // A page in the back-forward cache receives nothing, and nobody announces what a server stores.
  // So the store is read as the user comes and goes, and with no channel, on each `storage` event.
  for (const type of [broadcast ? 'pagehide' : 'storage', 'focus', 'pageshow']) {
    listen(disposed, 'abort', listen(globalThis, type, pull));
  }

  async function lock(what: string | undefined, signal: AbortSignal): Promise<Release> {
    if (!what || signal.aborted) return noop;
    const hasLocks = (globalThis.navigator as Partial<Navigator> | undefined)?.locks;
    const take = hasLocks ? takeWebLock : takeLease;
    // With no channel, nothing says that a cookie or an app's own store has a newer record.
    const poll = broadcast ? undefined : setInterval(pull, POLL_MS);
    // A live holder lets go after twice the timeout.
    const release = await take(`${name} ${what}`, signal, 2 * refreshTimeoutMs + 1000);
    clearInterval(poll);
    return release;
  }

  return {
    announce: noop,
    ...broadcast,
    lock,

    async takeTurn(record, signal) {
      const unlock = await lock(record?.revision, signal);
      return {
        release(wasSpent) {
          if (!wasSpent || unlock === noop) unlock();
          else if (disposed.aborted) setTimeout(unlock, TAB_LAG_MS);
          else void sleep(KEEP_SPENT_LOCK_MS, disposed).then(unlock);
        },
      };
    },
  };
}
