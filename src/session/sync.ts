import type { AuthError } from '../errors.js';
import { listen, unref } from '../platform/browser.js';
import { isPromise } from '../platform/guards.js';
import { sleep, within } from '../platform/tasks.js';
import type { Settings } from '../settings.js';
import type { LogoutMark } from '../tabs/logout-mark.js';
import type { Tabs } from '../tabs/tabs.js';
import { isNewer, NEWS_MS } from '../tokens/order.js';
import { isRecord, type SessionRecord } from '../tokens/record.js';
import type { MaybePromise } from '../types.js';
import { createPersistence } from './persistence.js';
import type { Session } from './session.js';

/** Keeps the session in step with the store and the other tabs. */
export interface Sync {
  /** Called when another tab has logged out, even if later news came first. */
  onRemoteLogout?: (news: SessionRecord) => void;
  /** Makes a record of this tab's the current one: in the store, in other tabs and in memory. */
  commit(record: SessionRecord, how?: { byUser?: boolean; error?: AuthError }): void;
  /** Catches up with what another tab or a server has stored. */
  pull(): Promise<void>;
  /** Gives the live record, or a newer one from the store, without adopting it. */
  peek(): MaybePromise<SessionRecord | undefined>;
  saved(): Promise<void>;
  /** Call on each use. It tries a failed store again, and gives the wait for a first read, if any. */
  ready(): Promise<void> | undefined;
}

/** A slow store must leave the refresh most of its time. */
const MAX_PULL_MS = 1000;
const RETRY_MS = 1000;
/** After these, only a use of the client tries a failed store again. */
const TIMED_RETRIES = 5;

export function createSync(
  settings: Settings,
  session: Session,
  tabs: Tabs,
  mark: LogoutMark,
  disposed: AbortSignal,
): Sync {
  const { store, httpOnly, refreshTimeoutMs } = settings;
  const persistence = createPersistence(settings, disposed, scheduleRetry);
  const pullMs = Math.min(MAX_PULL_MS, refreshTimeoutMs / 4);
  let hasUserActed = false;
  let messagesHeard = 0;
  let retriedAt = -Infinity;
  let timedRetries = 0;
  let retryTimer: ReturnType<typeof setTimeout> | undefined;
  let toldAt = -Infinity;
  let judgingRemoval: Promise<void> | undefined;

  /**
   * A record also vanishes when another tab fails to write its successor, or ends an older session.
   * That tab will say so, so a removal is a logout only if nobody speaks.
   */
  async function takeRemoval(logout: SessionRecord): Promise<void> {
    const heardBefore = messagesHeard;
    if (tabs.canHear) await sleep(NEWS_MS, session.moved);
    if (messagesHeard === heardBefore && session.isNews(logout)) session.adopt(logout);
  }

  function scheduleRetry(): void {
    if (retryTimer || !persistence.failed || timedRetries >= TIMED_RETRIES || disposed.aborted) {
      return;
    }
    retryTimer = unref(
      setTimeout(
        () => {
          retryTimer = undefined;
          void retry();
        },
        RETRY_MS * 2 ** timedRetries++,
      ),
    );
  }

  /** The store is read first, as another tab may have written it since. */
  async function retry(): Promise<void> {
    retriedAt = performance.now();
    if (persistence.failed) await sync.pull();
    if (persistence.failed === 'write' && session.latest) spread(session.latest);
  }

  function takeStored(record: SessionRecord | undefined): void {
    if (record?.ended) judgingRemoval = takeRemoval(record);
    else if (record && session.isNews(record) && !mark.isSet()) session.adopt(record);
  }

  function spread(record: SessionRecord, byUser?: boolean): void {
    toldAt = retriedAt = performance.now();
    persistence.write(record, byUser);
    tabs.tell(record);
  }

  /** After two tabs' news has crossed, the store and any newly opened tab may hold the older. */
  async function spreadAgain(record: SessionRecord): Promise<void> {
    await sync.pull();
    if (session.latest === record) spread(record);
  }

  function takeMessage(message: unknown): void {
    const { latest } = session;
    messagesHeard++;
    persistence.expectWrite();
    if (!isRecord(message) || !(message.accessToken || message.ended || httpOnly)) {
      // It may come from a newer version, whose record must not be overwritten.
      return void sync.pull();
    }
    if (session.isNews(message)) {
      if (!store.sharedKey) persistence.write(message);
      const hasCrossed = performance.now() - toldAt < NEWS_MS;
      session.adopt(message);
      if (hasCrossed) void spreadAgain(message);
    } else if (latest && isNewer(latest, message)) {
      // A tab that restored on its own has a good token, and would take ours for a new login.
      if (store.sharedKey ?? latest.ended ?? !message.restored) void spreadAgain(latest);
    }
    if (message.ended === 'logout') sync.onRemoteLogout?.(message);
  }

  async function awaitFirstRead(found: Promise<SessionRecord | undefined>): Promise<void> {
    // A read that comes after the timeout is still taken.
    const read = found.then((record) => {
      if (record && hasUserActed && record.sessionId !== session.latest?.sessionId) {
        session.retire(record.sessionId);
      }
      takeStored(record);
    });
    await persistence.settled(read);
    session.endLoading();
  }

  const sync: Sync = {
    commit(record, { byUser, error } = {}) {
      hasUserActed ||= !!byUser;
      timedRetries = 0;
      spread(record, byUser);
      // Last, as the app's listeners may commit the next record.
      session.adopt(record, error);
    },

    async pull() {
      const found = persistence.read();
      if (!isPromise(found)) takeStored(found);
      else await within(pullMs, found.then(takeStored));
      return judgingRemoval;
    },

    peek() {
      const { latest, record, loading } = session;
      const newest = (stored?: SessionRecord): SessionRecord | undefined => {
        if (!stored || stored.ended) return record;
        // By the time that an async store answers, a logout will have retired this session too.
        const isOver =
          stored.sessionId !== record?.sessionId && session.isRetired(stored.sessionId);
        return !latest || (!isOver && isNewer(stored, latest)) ? stored : record;
      };
      const found = persistence.read();
      if (!isPromise(found)) return newest(found);
      // While it is loading, the store is the only place where the tokens are.
      const inTime = within(loading ? refreshTimeoutMs : pullMs, found);
      return inTime.then((isIn) => (isIn ? found.then(newest) : record));
    },

    ready() {
      const isDue = persistence.failed && performance.now() - retriedAt >= RETRY_MS;
      const retrying = isDue ? retry() : undefined;
      return session.loading ?? (session.latest ? undefined : retrying);
    },

    saved: () => persistence.settled(),
  };

  const found = persistence.read();
  if (isPromise(found)) void awaitFirstRead(found);
  else {
    takeStored(found);
    session.endLoading();
  }
  listen(disposed, 'abort', () => clearTimeout(retryTimer));
  tabs.follow(takeMessage, () => void sync.pull());
  return sync;
}
