import { inBrowser, listen, unref } from '../platform/browser.js';
import { noop, sleep } from '../platform/tasks.js';
import type { Settings } from '../settings.js';
import type { SessionRecord } from '../tokens/record.js';
import { takeLease } from './lease.js';
import { takeWebLock, type Release } from './web-lock.js';

/** The other tabs that share this session. Where there can be none, every call does nothing. */
export interface Tabs {
  /** Other tabs' news arrives by itself. */
  canHear: boolean;
  /** `onMessage` gets what other tabs tell. `onDoubt` is called when news may have been missed. */
  follow(onMessage: (message: unknown) => void, onDoubt: () => void): void;
  tell(record: SessionRecord): void;
  /** Waits until no other tab is using this revision or the HttpOnly cookie, or the signal aborts. */
  takeTurn(revision: string | undefined, signal: AbortSignal): Promise<(spent?: boolean) => void>;
}

/**
 * Storage reaches other tabs later than a lock does, so the next holder could still read the spent
 * token. Its lock is therefore kept, and those who wait for it hear of the new record first.
 */
const KEEP_SPENT_LOCK_MS = 10_000;
/** After `dispose()` it is kept only for as long as the news needs. */
const KEEP_AFTER_DISPOSE_MS = 1000;
const POLL_MS = 100;

export function createTabs(settings: Settings, disposed: AbortSignal): Tabs {
  const { httpOnly, store, sessionKey, refreshTimeoutMs } = settings;
  const key = inBrowser() && (httpOnly ? `httpOnly:${sessionKey}` : store.sharedKey);
  const name = `axios-auth-client ${key}`;
  const hasChannels = key && typeof BroadcastChannel !== 'undefined';
  let channel: BroadcastChannel | undefined;
  let lookAtStore = noop;

  async function lock(what: string, signal: AbortSignal): Promise<Release> {
    if (!key || signal.aborted) return noop;
    const hasLocks = (globalThis.navigator as Partial<Navigator> | undefined)?.locks;
    const take = hasLocks ? takeWebLock : takeLease;
    // With no channel, nothing says that a cookie or an app's own store has a newer record.
    const poll = hasChannels ? undefined : setInterval(lookAtStore, POLL_MS);
    // A live holder lets go after twice the timeout.
    const release = await take(`${name} ${what}`, signal, 2 * refreshTimeoutMs + 1000);
    clearInterval(poll);
    return release;
  }

  return {
    canHear: !!hasChannels,

    follow(onMessage, onDoubt) {
      if (!key) return;
      lookAtStore = onDoubt;
      if (hasChannels) {
        channel = unref(new BroadcastChannel(name));
        channel.onmessage = (event) => onMessage(event.data);
      }
      // A page in the back-forward cache hears nothing, and nobody tells of what a server stores.
      const events = [hasChannels ? 'pagehide' : 'storage', 'focus', 'pageshow'];
      const stops = events.map((type) => listen(globalThis, type, onDoubt));
      listen(disposed, 'abort', () => {
        for (const stop of stops) stop();
        channel?.close();
        channel = undefined;
      });
    },

    tell(record) {
      if (!hasChannels) return;
      // A refresh that outlives `dispose()` still has news for the others.
      const sender = channel ?? new BroadcastChannel(name);
      sender.postMessage(record);
      if (!channel) sender.close();
    },

    async takeTurn(revision, signal) {
      const releaseRevision = revision ? await lock(revision, signal) : noop;
      const releaseCookie = httpOnly ? await lock('cookie', signal) : noop;
      return (spent) => {
        releaseCookie();
        if (!spent || releaseRevision === noop) releaseRevision();
        else if (disposed.aborted) setTimeout(releaseRevision, KEEP_AFTER_DISPOSE_MS);
        else void sleep(KEEP_SPENT_LOCK_MS, disposed).then(releaseRevision);
      };
    },
  };
}
