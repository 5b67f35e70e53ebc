/*
 * The port for "who else holds this refresh token". Tabs are one implementation, servers are
 * another, and so is being alone. The session knows its peers only as a `PeerGroup`, and they see only a `SessionView`.
 */
import type { Attempt } from '../endpoints/calls.js';
import type { RefreshReason } from '../endpoints/verdict.js';
import { noop } from '../platform/tasks.js';
import type { SessionRecord } from '../record/format.js';
import type { Settings } from '../settings.js';

export interface SessionView {
  /** The newest record that this client knows, which may be that of an end. */
  latest(): SessionRecord | undefined;
  /**
   * Offers a peer's record, and tells whether it was accepted.
   *
   * @param isStored The peer has written it to this client's store already.
   */
  offer(record: SessionRecord, isStored: boolean): boolean;
  /** Catches up with the store. */
  pull(): Promise<void>;
  /** Stores and announces a record once more, if it is still the latest. */
  republish(record: SessionRecord): Promise<void>;
}

export interface Turn {
  /** What came of a peer's attempt with this token. It is applied in place of a call. */
  attempt?: Attempt;
  /**
   * What all peers call the record that comes of this turn. Workers that share a store would
   * otherwise each write their own, and could not tell which is the newest.
   */
  next?: Pick<SessionRecord, 'revision' | 'generation'>;
  /** Takes the turn's last attempt, and gives the one to apply. It never rejects. */
  share?(attempt: Attempt, sent: SessionRecord): Promise<Attempt>;
  /** @param wasSpent The token was used up, and its successor or its end has been announced. */
  release(wasSpent?: boolean): void;
}

/**
 * Waits until no peer is spending this record's refresh token, or until the signal aborts, as it
 * does when a peer's successor is accepted. It never rejects.
 */
export type TakeTurn = (
  record: Partial<SessionRecord> | undefined,
  signal: AbortSignal,
  reason: RefreshReason,
) => Promise<Turn>;

export interface PeerGroup {
  takeTurn: TakeTurn;
  /** Tells the peers of a record that this client has made, just before it becomes the latest. */
  announce(record: SessionRecord): void;
  /**
   * At a logout: ends the record's token and all its successors, and gives the newest of them to be
   * revoked. It never rejects.
   */
  endChain?(record: SessionRecord): Promise<SessionRecord | undefined>;
  /** A lock on something else that the peers share. It gives the way to release it. */
  lock?(name: string, signal: AbortSignal): Promise<() => void>;
  /**
   * Tells whether a peer's write explains why the stored record has vanished.
   *
   * @param seenAt When it was last there, by `performance.now()`.
   */
  explainsRemoval?(seenAt: number, signal: AbortSignal): Promise<boolean>;
}

export type JoinPeers = (session: SessionView) => PeerGroup;

/** What the `peers` option holds. */
export interface JoinablePeers {
  joinSession: (session: SessionView, settings: Settings, disposed: AbortSignal) => PeerGroup;
}

export const ALONE: PeerGroup = {
  takeTurn: () => Promise.resolve({ release: noop }),
  announce: noop,
};
