import type { Host } from '../host.js';
import type { PeerGroup, SessionView } from '../peers/port.js';
import { isPromise } from '../platform/guards.js';
import { within } from '../platform/tasks.js';
import { isAcceptable } from '../record/acceptance.js';
import type { SessionRecord } from '../record/format.js';
import { isSameLogin } from '../record/order.js';
import type { MaybePromise, TokenStore } from '../types.js';
import type { Keep, Keeping, KeepingParts, WriteOutcome } from './keeping.js';
import type { RecordNews } from './reducer.js';
import { createSafeStore, createStoreRetry, type Stored } from './safe-store.js';

/** A write that has begun. It goes on whether or not anybody waits for it. */
export interface Write {
  /** Waits for the store, for `refreshTimeoutMs` at most. */
  outcome(): Promise<WriteOutcome>;
  /** The same, but it rejects where the store holds the only copy and has not taken it. */
  confirm(): Promise<void>;
}

/** Makes a record of this client's the current one: in the store, among peers and in memory. */
export type Commit = (record: SessionRecord, how?: RecordNews & { byUser?: boolean }) => Write;

/** Keeps the session in step with the store and the peers. */
export interface Keeper {
  keeping: Pick<Keeping, 'editSoon' | 'revokeDeleted' | 'unreadResult'>;
  peers: PeerGroup;
  /** For a login and an end, which wait for nobody. Any other change goes through change.ts. */
  commit: Commit;
  /** For those who have waited for another's commit, as for a shared refresh. */
  lastWrite: () => Write;
  /**
   * Catches up with what a peer or a server has stored. It gives false if the store holds the only
   * copy and could not be read, so that what the client knows may be out of date.
   */
  pull: () => Promise<boolean>;
  /** Gives the live record, or a newer one from the store, without adopting it. */
  peek: () => MaybePromise<SessionRecord | undefined>;
  /**
   * Call on each use. It retries a failed store, and gives the wait for a first read, if any.
   *
   * @param knowsSession The caller will notice if its session is replaced during a longer wait.
   */
  ready: (knowsSession?: boolean) => Promise<void> | undefined;
}

export interface KeeperParts extends KeepingParts {
  host: Host & { keep: Keep };
  joinPeers: (view: SessionView) => PeerGroup;
}

/** A store that has peers of its own, or more to keep in step, wraps the keeper of its client. */
export type WrapKeeper = (parts: KeeperParts, create: typeof createKeeper) => Keeper;

/** Where a store has that. It is private to this build, whose parts no other could read. */
export const WRAP_KEEPER = /* @__PURE__ */ Symbol();

export type WrappingStore = TokenStore & { [WRAP_KEEPER]?: WrapKeeper };

export function createKeeper(parts: KeeperParts): Keeper {
  const { session, refreshTimeoutMs, custody, host, emit } = parts;
  let writing: Promise<WriteOutcome> | undefined;
  let wasRead = false;
  let hasUserActed = false;
  let judgingRemoval: Promise<void> | void;

  const latest = (): SessionRecord | undefined => session.state.latest;
  const peers = parts.joinPeers({ latest, offer, pull, republish, written: () => writing });
  const keeping = host.keep(parts, { peers, adopt, pull, republish });
  const retry = createStoreRetry(repeatWhatFailed, keeping, parts.disposed);
  const store = createSafeStore(parts, keeping, {
    onRemoved: (...removal) => (judgingRemoval = keeping.onRemoved(...removal)),
    // By the time of a timer, nobody is left to want what one request could not read.
    onFailure: () => (!host.isPerRequest || store.toRetry() === 'write') && retry.schedule(),
  });

  function adopt(record: SessionRecord, from: 'peer' | 'store', isStored = true): boolean {
    if (!isAcceptable(record, session.state)) return false;
    // Ann's login brought her user and id token. A new tab restores her cookie, and that reply has none.
    const { record: own } = session.state;
    for (const key of ['user', 'idToken'] as const) {
      if (own?.[key] && record[key] === undefined && !record.ended && isSameLogin(own, record)) {
        record = { ...record, [key]: own[key] };
      }
    }
    if (!isStored) writing = store.write(record);
    emit?.({ type: 'record', from });
    session.dispatch({ type: 'record', record });
    return true;
  }

  function offer(record: SessionRecord, isStored: boolean): boolean {
    const isAccepted = adopt(record, 'peer', isStored);
    if (record.ended === 'logout') session.dispatch({ type: 'peer-logout', record });
    return isAccepted;
  }

  /** Tells whether the store could be read. */
  function adoptStored({ record, hasFailed }: Stored): boolean {
    if (record && !custody.isLoggedOut()) adopt(record, 'store');
    if (!hasFailed && session.state.storeError) session.dispatch({ type: 'loaded' });
    return !hasFailed;
  }

  async function pull(): Promise<boolean> {
    const found = store.read();
    const reading = isPromise(found) ? found.then(adoptStored) : adoptStored(found);
    const isRead = isPromise(reading)
      ? (await within(keeping.readMs, reading)) && (await reading)
      : reading;
    await judgingRemoval;
    return isRead || !keeping.errorFor;
  }

  function publish(record: SessionRecord, byUser?: boolean): void {
    writing = store.write(record, byUser);
    peers.announce(record);
  }

  /** The store is read first, or this could put a spent token over its successor. */
  async function republish(record: SessionRecord): Promise<void> {
    await pull();
    if (latest() === record) publish(record);
  }

  async function repeatWhatFailed(): Promise<void> {
    const isKnown = !!(store.toRetry() ?? session.state.storeError) && (await pull());
    const record = latest();
    if (!record || store.toRetry() !== 'write') return;
    // Written unseen, it could undo another process's logout.
    if (isKnown) publish(record);
    else retry.schedule();
  }

  /** Gives nothing if the store has not answered in time. */
  async function waitFor<T>(work: Promise<T>): Promise<T | undefined> {
    if (await within(keeping.isGivenUp ? 0 : refreshTimeoutMs, work)) return work;
    keeping.onSilence?.();
    store.fail('did not answer');
    return undefined;
  }

  function lastWrite(): Write {
    const own = writing;
    const outcome = async (): Promise<WriteOutcome> =>
      own ? ((await waitFor(own)) ?? 'pending') : 'stored';
    return {
      outcome,
      async confirm() {
        const what = await outcome();
        const error = what !== 'stored' && keeping.errorFor?.(what);
        if (error) throw error;
      },
    };
  }

  /** Bob logs in while a slow store is still reading Ann's session. Hers is over, whatever its date. */
  function onFirstRead(found: Stored): void {
    const id = found.record?.sessionId;
    if (id && hasUserActed && id !== latest()?.sessionId) session.dispatch({ type: 'retire', id });
    wasRead = adoptStored(found);
  }

  function endLoading(): void {
    const error = wasRead || latest() ? undefined : keeping.errorFor?.('unread');
    session.dispatch({ type: 'loaded', error });
  }

  const first = store.read();
  if (isPromise(first)) void waitFor(first.then(onFirstRead)).then(endLoading);
  else {
    onFirstRead(first);
    endLoading();
  }

  return {
    keeping,
    peers,
    pull,
    lastWrite,

    commit(record, how) {
      hasUserActed ||= !!how?.byUser;
      retry.reset();
      publish(record, how?.byUser);
      const write = lastWrite();
      // Last, as the app's listeners may commit the next record.
      session.dispatch({ ...how, type: 'record', record });
      return write;
    },

    peek() {
      const { state } = session;
      const newest = ({ record: stored }: Stored): SessionRecord | undefined =>
        stored && isAcceptable(stored, state) ? stored : state.record;
      const found = keeping.isGivenUp ? {} : store.read();
      if (!isPromise(found)) return newest(found);
      // While it is loading, the store is the only place where the tokens are.
      const inTime = within(state.isLoading ? refreshTimeoutMs : keeping.readMs, found);
      return inTime.then((isIn) => (isIn ? found.then(newest) : state.record));
    },

    ready() {
      const mustRetry = (store.toRetry() ?? session.state.storeError) && !keeping.isGivenUp;
      const retrying = mustRetry ? retry.now() : undefined;
      return session.state.isLoading ? session.loaded : latest() ? undefined : retrying;
    },
  };
}
