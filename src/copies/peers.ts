/*
 * A duplicated tab starts with a copy of sessionStorage, and so with the same session. These copies
 * are each other's peers. They take the same locks as tabs on localStorage, but each session has a
 * channel of its own, so that no other tab hears of it.
 */
import { openBroadcast, type Broadcast } from '../peers/broadcast.js';
import type { PeerGroup, SessionView, TakeTurn } from '../peers/port.js';
import { joinTabs } from '../peers/tabs.js';
import { inContentScript, listen, listenAll } from '../platform/browser.js';
import { noop, sleep } from '../platform/tasks.js';
import type { SessionRecord } from '../record/format.js';
import { isNewer, TAB_LAG_MS } from '../record/order.js';
import { recordAfter } from '../session/change.js';
import type { KeeperParts, WrapKeeper } from '../session/keeper.js';
import { hasLaterCopy, showGeneration } from './presence.js';

export interface Copies extends Required<Broadcast> {
  /** Adds to a tab's turn what one among copies needs. */
  extendTurn: (takeTurn: TakeTurn) => TakeTurn;
}

/** One session's channel. Once it is closed, it can still announce. */
interface Channel {
  id: string;
  announce: (record: SessionRecord) => void;
  close: () => void;
  closed: AbortSignal;
}

/** Follows `view.latest()` from session to session. It stays with one that has ended, to say so. */
export function openCopies(name: string, view: SessionView, parts: KeeperParts): Copies {
  const { session, disposed } = parts;
  let channel: Channel | undefined;
  let hide = noop;

  function offer(record: SessionRecord): boolean {
    // A second client on this page shares the storage, and may have put a later login there.
    void view.pull();
    const isAccepted = view.offer(record, false);
    const latest = view.latest();
    // An end is passed on, for a copy that has come back since it was sent. It also answers a copy that
    // a mirror has found since, whose later date would pass for a new login's.
    if (latest?.ended && (isAccepted || (!record.ended && isNewer(record, latest)))) {
      channel?.announce(latest);
    }
    return isAccepted;
  }

  function open(id: string): Channel {
    const lifetime = new AbortController();
    const store = { ...parts.store, sharedKey: undefined };
    const own = { ...parts, store, disposed: lifetime.signal };
    const { announce = noop } = openBroadcast(`${name} ${id}`, { ...view, offer }, own) ?? {};
    if (disposed.aborted) lifetime.abort();
    return { id, announce, close: () => lifetime.abort(), closed: lifetime.signal };
  }

  function close(): void {
    channel?.close();
    hide();
  }

  /** Tells whether that took another channel. */
  function follow(record: SessionRecord | undefined): boolean {
    const id = record?.ended ? (record.endedId ?? channel?.id) : record?.sessionId;
    if (id === channel?.id) return false;
    close();
    channel = id ? open(id) : undefined;
    return true;
  }

  /** @param isBack It may have missed news. Whoever has a later record answers this one with that. */
  function show(isBack: boolean): void {
    const record = view.latest();
    hide();
    if (!record || !channel || channel.closed.aborted) return;
    if (isBack) channel.announce(record);
    const generation = record.ended ? Infinity : record.generation;
    if (generation) hide = showGeneration(`${name} ${channel.id}`, generation);
  }

  // With a channel or a lock, a page could not stay in the back-forward cache.
  function onPageEvent({ type }: Event): void {
    if (type === 'pagehide') return close();
    if (!channel?.closed.aborted) return;
    channel = open(channel.id);
    show(true);
  }

  session.observe(
    ({ type }) => (type === 'record' || type === 'reset') && show(follow(view.latest())),
  );
  const unlisten = listenAll(['pagehide', 'pageshow'], onPageEvent);
  listen(disposed, 'abort', () => {
    unlisten();
    close();
  });

  return {
    announce(record) {
      follow(record);
      channel?.announce(record);
    },

    // A tab's own storage is nobody else's to log out of, but for the client that came after it.
    explainsRemoval: () => Promise.resolve(!disposed.aborted),

    extendTurn: (takeTurn) => async (record, signal, reason) => {
      const { sessionId, generation = 0 } = record ?? {};
      if (!sessionId || sessionId !== channel?.id) return takeTurn(record, signal, reason);
      while (!signal.aborted && (await hasLaterCopy(`${name} ${sessionId}`, generation))) {
        channel?.announce({ ...(record as SessionRecord) });
        await sleep(TAB_LAG_MS, signal);
      }
      return {
        ...(await takeTurn(record, signal, reason)),
        // Bob logs in here while Ann's token is being spent. Her other tabs need its successor.
        share(result, sent) {
          const next = sessionId !== channel?.id && recordAfter(result, sent, {});
          const left = next && open(sessionId);
          if (left) {
            left.announce(next);
            left.close();
          }
          return Promise.resolve(result);
        },
      };
    },
  };
}

/** Makes a client's peers those that `open` finds, unless its options have named others. */
export function amongCopies(key: string, open = openCopies): WrapKeeper {
  return (parts, create) => {
    const own = { ...parts, store: { ...parts.store, sharedKey: undefined } };
    if (parts.peers ?? inContentScript()) return create(own);
    if (parts.httpOnly) return create({ ...own, joinPeers: (view) => joinTabs(view, own) });

    function joinPeers(view: SessionView): PeerGroup {
      let copies: Copies | undefined;
      const custody = { ...parts.custody, tabKey: `storage:${key}` };
      const tabs = joinTabs(view, { ...parts, custody }, (name) =>
        typeof BroadcastChannel === 'undefined' ? undefined : (copies = open(name, view, parts)),
      );
      return { ...tabs, takeTurn: copies?.extendTurn(tabs.takeTurn) ?? tabs.takeTurn };
    }
    return create({ ...parts, joinPeers });
  };
}
