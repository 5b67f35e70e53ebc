import { authError, type AuthError } from '../errors.js';
import type { Emit } from '../events.js';
import type { PeerGroup, SessionView } from '../peers/port.js';
import { isPromise } from '../platform/guards.js';
import { within } from '../platform/tasks.js';
import { reasonToReject } from '../record/acceptance.js';
import type { SessionRecord } from '../record/format.js';
import { isSameLogin } from '../record/order.js';
import { endedRecord } from '../record/record.js';
import type { MaybePromise } from '../types.js';
import { createSafeStore, type Stored, type StoreParts } from './safe-store.js';
import type { Session } from './session.js';
import { createStoreRetry } from './store-retry.js';

/** Makes a record of this client's the current one: in the store, among peers and in memory. */
export type Commit = (record: SessionRecord, error?: AuthError, byUser?: boolean) => void;

/** Keeps the session in step with the store and the peers. */
export interface Sync {
  peers: PeerGroup;
  commit: Commit;
  /** Catches up with what a peer or a server has stored. Tells whether the store could be read. */
  pull: () => Promise<boolean>;
  /** Gives the live record, or a newer one from the store, without adopting it. */
  peek: () => MaybePromise<SessionRecord | undefined>;
  /** Waits for the writes so far. */
  settled: () => Promise<void>;
  /** Call on each use. It retries a failed store, and gives the wait for a first read, if any. */
  ready: () => Promise<void> | undefined;
}

/** A slow store must leave the refresh most of its time. */
const MAX_PULL_MS = 1000;

interface SyncParts extends StoreParts {
  session: Session;
  joinPeers: (view: SessionView) => PeerGroup;
  emit?: Emit;
  disposed: AbortSignal;
}

export function createSync(parts: SyncParts): Sync {
  const { session, joinPeers, refreshTimeoutMs, custody, host, emit, disposed } = parts;
  const pullMs = host.sharesStore
    ? refreshTimeoutMs / 2
    : Math.min(MAX_PULL_MS, refreshTimeoutMs / 4);
  const retry = createStoreRetry(repeatWhatFailed, host.sharesStore, disposed);
  const store = createSafeStore(parts, { onRemoved, onFailure });
  const { written } = store;
  const peers = joinPeers({ latest: () => session.state.latest, offer, pull, republish, written });
  let wasRead = false;
  let hasUserActed = false;
  let judgingRemoval: Promise<void> | undefined;

  function adopt(record: SessionRecord, from: 'peer' | 'store', isStored = true): boolean {
    if (reasonToReject(record, session.state)) return false;
    // Ann's login brought her user and id token. A new tab restores her cookie, and that reply has none.
    const { record: own } = session.state;
    for (const key of ['user', 'idToken'] as const) {
      if (own?.[key] && record[key] === undefined && !record.ended && isSameLogin(own, record)) {
        record = { ...record, [key]: own[key] };
      }
    }
    if (!isStored) store.write(record);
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

  /** By the time of a timer, nobody is left to want what one request could not read. */
  function onFailure(): void {
    if (!host.isPerRequest || store.toRetry() === 'write') retry.schedule();
  }

  /** Another process has ended the session. If that was a logout, it could not revoke newer tokens. */
  function onEndedElsewhere(record: SessionRecord): void {
    const end = { ...endedRecord(record, 'expired'), endedId: record.sessionId };
    adopt(end, 'store');
    session.dispatch({ type: 'peer-logout', record: end });
  }

  /** A server, or the user's "clear site data", has emptied a shared store. */
  function onRemoved(record: SessionRecord, seenAt: number): void {
    if (host.sharesStore) return onEndedElsewhere(record);
    const logout = endedRecord(record, 'logout');
    // A disposed client shares even a private store, with the client that came after it.
    if (!parts.store.sharedKey && !disposed.aborted) return;
    judgingRemoval = (async () => {
      const explaining = peers.explainsRemoval?.(seenAt, session.signal());
      if (!(explaining && (await explaining))) adopt(logout, 'store');
    })();
  }

  async function pull(): Promise<boolean> {
    const found = store.read();
    const reading = isPromise(found) ? found.then(adoptStored) : adoptStored(found);
    const isRead = isPromise(reading) ? (await within(pullMs, reading)) && reading : reading;
    await judgingRemoval;
    return isRead;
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
    const { storeError } = session.state;
    const isRead = !!(store.toRetry() ?? storeError) && (await pull());
    const { latest } = session.state;
    if (!latest || store.toRetry() !== 'write') return;
    // Written unseen, it could undo another process's logout.
    if (isRead || !host.sharesStore) publish(latest);
    else retry.schedule();
  }

  /** Bob logs in while a slow store is still reading Ann's session. Hers is over, whatever its date. */
  function onFirstRead(found: Stored): void {
    const id = found.record?.sessionId;
    if (id && hasUserActed && id !== session.state.latest?.sessionId) {
      session.dispatch({ type: 'retire', id });
    }
    wasRead = adoptStored(found);
  }

  function endLoading(): void {
    const isUnknown = host.sharesStore && !wasRead && !session.state.latest;
    const error = isUnknown
      ? authError('ERR_STORE_FAILED', 'The store could not be read.')
      : undefined;
    session.dispatch({ type: 'loaded', error });
  }

  const first = store.read();
  if (isPromise(first)) void store.settled(first.then(onFirstRead)).then(endLoading);
  else {
    onFirstRead(first);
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
      const newest = ({ record: stored }: Stored): SessionRecord | undefined =>
        stored && !reasonToReject(stored, state) ? stored : state.record;
      const found = store.isGivenUp() ? {} : store.read();
      if (!isPromise(found)) return newest(found);
      // While it is loading, the store is the only place where the tokens are.
      const inTime = within(state.isLoading ? refreshTimeoutMs : pullMs, found);
      return inTime.then((isIn) => (isIn ? found.then(newest) : state.record));
    },

    ready() {
      const mustRetry = (store.toRetry() ?? session.state.storeError) && !store.isGivenUp();
      const retrying = mustRetry ? retry.now() : undefined;
      const { isLoading, latest } = session.state;
      return isLoading ? session.loaded : latest ? undefined : retrying;
    },
  };
}
