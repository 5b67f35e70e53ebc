import type { AuthError } from '../errors.js';
import type { JoinPeers, PeerGroup } from '../peers/port.js';
import { isPromise } from '../platform/guards.js';
import { within } from '../platform/tasks.js';
import { reasonToReject } from '../record/acceptance.js';
import type { SessionRecord } from '../record/format.js';
import { isSameLogin } from '../record/order.js';
import { endedRecord } from '../record/record.js';
import type { Settings } from '../settings.js';
import type { MaybePromise } from '../types.js';
import { createSafeStore } from './safe-store.js';
import type { Session } from './session.js';
import { createStoreRetry } from './store-retry.js';

/** Makes a record of this client's the current one: in the store, among peers and in memory. */
export type Commit = (record: SessionRecord, error?: AuthError, byUser?: boolean) => void;

/** Keeps the session in step with the store and the peers. */
export interface Sync {
  peers: PeerGroup;
  commit: Commit;
  /** Catches up with what a peer or a server has stored. */
  pull: () => Promise<void>;
  /** Gives the live record, or a newer one from the store, without adopting it. */
  peek: () => MaybePromise<SessionRecord | undefined>;
  /** Waits for the writes so far. */
  settled: () => Promise<void>;
  /** Call on each use. It retries a failed store, and gives the wait for a first read, if any. */
  ready: () => Promise<void> | undefined;
}

/** A slow store must leave the refresh most of its time. */
const MAX_PULL_MS = 1000;

/** @param isLoggedOut Tells that a logout outranks whatever is stored. */
export function createSync(
  settings: Settings,
  session: Session,
  joinPeers: JoinPeers,
  isLoggedOut: () => boolean,
  disposed: AbortSignal,
): Sync {
  const { refreshTimeoutMs } = settings;
  const pullMs = Math.min(MAX_PULL_MS, refreshTimeoutMs / 4);
  const retry = createStoreRetry(repeatWhatFailed, disposed);
  const store = createSafeStore(settings, onRemoved, retry.schedule);
  const peers = joinPeers({ latest: () => session.state.latest, offer, pull, republish });
  let hasUserActed = false;
  let judgingRemoval: Promise<void> | undefined;

  function adopt(record: SessionRecord, from: 'peer' | 'store', isStored = true): boolean {
    if (reasonToReject(record, session.state)) return false;
    // Ann's login brought her user. A new tab restores her cookie, and that reply has none.
    const { record: own } = session.state;
    if (own?.user && record.user === undefined && !record.ended && isSameLogin(own, record)) {
      record = { ...record, user: own.user };
    }
    if (!isStored) store.write(record);
    settings.emit?.({ type: 'record', from });
    session.dispatch({ type: 'record', record });
    return true;
  }

  function offer(record: SessionRecord, isStored: boolean): boolean {
    const isAccepted = adopt(record, 'peer', isStored);
    if (record.ended === 'logout') session.dispatch({ type: 'peer-logout', record });
    return isAccepted;
  }

  function adoptStored(record: SessionRecord | undefined): void {
    if (record && !isLoggedOut()) adopt(record, 'store');
  }

  /** A server, or the user's "clear site data", has emptied a shared store. */
  function onRemoved(record: SessionRecord, seenAt: number): void {
    const logout = endedRecord(record, 'logout');
    // A disposed client shares even a private store, with the client that came after it.
    if (!settings.store.sharedKey && !disposed.aborted) return;
    judgingRemoval = (async () => {
      const explaining = peers.explainsRemoval?.(seenAt, session.signal);
      if (!(explaining && (await explaining))) adopt(logout, 'store');
    })();
  }

  async function pull(): Promise<void> {
    const found = store.read();
    if (isPromise(found)) await within(pullMs, found.then(adoptStored));
    else adoptStored(found);
    return judgingRemoval;
  }

  function publish(record: SessionRecord, byUser?: boolean): void {
    store.write(record, byUser);
    peers.announce(record);
  }

  /** The store is read first, or this could put a spent token over its successor. */
  async function republish(record: SessionRecord): Promise<void> {
    await pull();
    if (session.state.latest === record) publish(record);
  }

  async function repeatWhatFailed(): Promise<void> {
    if (store.toRetry()) await pull();
    const { latest } = session.state;
    if (latest && store.toRetry() === 'write') publish(latest);
  }

  /** Bob logs in while a slow store is still reading Ann's session. Hers is over, whatever its date. */
  function onSlowFirstRead(record: SessionRecord | undefined): void {
    if (record && hasUserActed && record.sessionId !== session.state.latest?.sessionId) {
      session.dispatch({ type: 'retire', id: record.sessionId });
    }
    adoptStored(record);
  }

  const endLoading = (): void => session.dispatch({ type: 'loaded' });
  const first = store.read();
  if (isPromise(first)) void store.settled(first.then(onSlowFirstRead)).then(endLoading);
  else {
    adoptStored(first);
    endLoading();
  }

  return {
    peers,
    pull,
    settled: () => store.settled(),

    commit(record, error, byUser) {
      hasUserActed ||= !!byUser;
      retry.reset();
      publish(record, byUser);
      // Last, as the app's listeners may commit the next record.
      session.dispatch({ type: 'record', record, error });
    },

    peek() {
      const { state } = session;
      const newest = (stored?: SessionRecord): SessionRecord | undefined =>
        stored && !reasonToReject(stored, state) ? stored : state.record;
      const found = store.read();
      if (!isPromise(found)) return newest(found);
      // While it is loading, the store is the only place where the tokens are.
      const inTime = within(state.isLoading ? refreshTimeoutMs : pullMs, found);
      return inTime.then((isIn) => (isIn ? found.then(newest) : state.record));
    },

    ready() {
      const retrying = store.toRetry() && retry.now();
      const { isLoading, latest } = session.state;
      return isLoading ? session.loaded : latest ? undefined : retrying;
    },
  };
}
