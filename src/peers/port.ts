/*
 * The port for "who else holds this refresh token". Tabs are one implementation, servers are
 * another, and so is being alone. The session knows its peers only as a `PeerGroup`, and they see
 * only a `SessionView`.
 */
import type { RefreshResult } from '../endpoints/calls.js';
import type { RefreshReason } from '../events.js';
import type { BaseParts } from '../parts.js';
import { noop } from '../platform/tasks.js';
import type { SessionRecord } from '../record/format.js';

export interface SessionView {
  /** The newest record that this client knows, which may be that of an end. */
  latest(): SessionRecord | undefined;
  /**
   * Offers a peer's record, and tells whether it was accepted.
   *
   * @param isStored The peer has written it to this client's store already.
   */
  offer(record: SessionRecord, isStored: boolean): boolean;
  /** Catches up with the store. It gives false if that holds the only copy and could not be read. */
  pull(): Promise<boolean>;
  /** Resolves once this client's last write is over, however long that takes. A lock outlasts it. */
  written(): Promise<unknown> | undefined;
  /** Stores and announces a record once more, if it is still the latest. */
  republish(record: SessionRecord): Promise<void>;
}

/**
 * Ends a turn. Say if the token was `spent` and its successor or its end has been announced, or if the
 * record was `edited` and keeps its token.
 */
export type Release = (outcome?: 'spent' | 'edited') => void;

/** Why a client wants its turn: to refresh, or only to `edit` the record. */
export type TurnReason = RefreshReason | 'edit';

export interface Turn {
  /** What came of a peer's refresh with this token. It is applied in place of a call. */
  result?: RefreshResult;
  /**
   * What all peers call the record that comes of this turn. Workers that share a store would
   * otherwise each write their own, and could not tell which is the newest.
   */
  next?: Pick<SessionRecord, 'revision' | 'generation'>;
  /** Takes the turn's last result, and gives the one to apply. It never rejects. */
  share?(result: RefreshResult, sent: SessionRecord): Promise<RefreshResult>;
  /** If this turn was taken from a tab that did not let go: all the locks that it had held as long. */
  overdue?: LockInfo[];
  release: Release;
}

/**
 * Waits until no peer is spending this record's refresh token, or until the signal aborts, as it
 * does when a peer's successor is accepted. It never rejects.
 */
export type TakeTurn = (
  record: Partial<SessionRecord> | undefined,
  signal: AbortSignal,
  reason: TurnReason,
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
  /**
   * A lock on something else that the peers share. It gives the way to release it.
   *
   * @param overdue If it is one of those, it is taken at once.
   */
  lock?(name: string, signal: AbortSignal, overdue?: LockInfo[]): Promise<() => void>;
  /**
   * Tells whether a peer's write explains why the stored record has vanished.
   *
   * @param seenAt When it was last there, by `performance.now()`.
   */
  explainsRemoval?(seenAt: number, signal: AbortSignal): Promise<boolean>;
}

/** What the `peers` option holds. Another release may have made it, so the port only ever grows. */
export interface JoinablePeers {
  joinSession: (session: SessionView, parts: BaseParts) => PeerGroup;
}

export const ALONE: PeerGroup = {
  takeTurn: () => Promise.resolve({ release: noop }),
  announce: noop,
};
