/*
 * There are two ways to keep a record. A page does its best (below): if the store fails, the session
 * goes on in memory. A server or a job holds the only copy, in a store that other processes read
 * (server/only-copy.ts): nothing is done until it is written, and a store that fails is waited for.
 */
import type { RefreshResult } from '../endpoints/calls.js';
import type { AuthError } from '../errors.js';
import type { BaseParts } from '../parts.js';
import type { PeerGroup, SessionView } from '../peers/port.js';
import type { SessionRecord } from '../record/format.js';
import { endedRecord } from '../record/record.js';
import type { MaybePromise } from '../types.js';
import type { Session } from './session.js';

/** What became of a write. A `pending` one has not been taken in time, and may be yet. */
export type WriteOutcome = 'stored' | 'failed' | 'pending';

/** Gives the record that follows the fresh one, or nothing to leave it. */
export type Edit = (record: SessionRecord) => SessionRecord | undefined;

/** All in which the two ways differ. keeper.ts does the rest. */
export interface Keeping {
  /** How long a read may hold up a refresh. */
  readMs: number;
  /** How many times a timer tries a failed store again. Ask anew after `dispose()`. */
  timedRetries(): number;
  /** Stores a record, or clears the store for that of an end. It may throw. */
  put(record: SessionRecord): MaybePromise<unknown>;
  /** Given the first attempt at a write, resolves when that write is over, however long it takes. */
  follow(attempt: Promise<WriteOutcome>, record: SessionRecord): Promise<WriteOutcome>;
  /**
   * A record is gone that this client did not remove.
   *
   * @param seenAt When it was last there, by `performance.now()`.
   */
  onRemoved: (record: SessionRecord, seenAt: number) => Promise<void> | void;
  /** After a failed write: whether what is left in the store would do more harm than no record. */
  mustRemove?(left: SessionRecord | undefined, unwritten: SessionRecord): boolean;
  /** The error for those who needed the store. Where there is none, they go on without it. */
  errorFor?: (what: 'unread' | 'failed' | 'pending') => AuthError;
  /** What stands in for a refresh in a turn whose read has failed. Without it, the refresh is made. */
  unreadResult?(): RefreshResult;
  /** The store has not answered in `refreshTimeoutMs`. */
  onSilence?(): void;
  /** Nobody is to wait for the store again. */
  isGivenUp?: boolean;
  /** Finds a turn for an edit that a response waits for. Without it, that edit takes none. */
  editSoon?(edit: Edit, isVital: boolean, editNow: (edit: Edit) => Promise<void>): Promise<void>;
  /**
   * After a logout: revokes what it has deleted, or will, if that is newer than what it has revoked.
   * It resolves when what was deleted so far has been revoked.
   */
  revokeDeleted?: (
    revoked: SessionRecord | undefined,
    revoke: (record: SessionRecord) => Promise<unknown>,
  ) => Promise<unknown> | undefined;
}

export interface KeepingParts extends BaseParts {
  session: Session;
  /** That of change.ts. */
  edit: (edit: Edit) => Promise<void>;
}

/** What a way of keeping may use of the keeper. */
export interface KeeperView extends Pick<SessionView, 'pull' | 'republish'> {
  peers: PeerGroup;
  adopt(record: SessionRecord, from: 'store'): boolean;
}

export type Keep = (parts: KeepingParts, keeper: KeeperView) => Keeping;

/** A slow store must leave the refresh most of its time. */
const MAX_READ_MS = 1000;
/** After these, only a use of the client tries again, so that an idle one can be collected. */
const TIMED_RETRIES = 5;

export const keepBestEffort: Keep = ({ store, refreshTimeoutMs, session, disposed }, keeper) => ({
  readMs: Math.min(MAX_READ_MS, refreshTimeoutMs / 4),
  timedRetries: () => (disposed.aborted ? 0 : TIMED_RETRIES),
  put: (record) => (record.ended ? store.clear() : store.set(record)),
  follow: (attempt) => attempt,

  // It may hold a spent token, which a reload would present again.
  mustRemove: (left, { refreshToken, sessionId }) =>
    !refreshToken || refreshToken !== left?.refreshToken || sessionId !== left.sessionId,

  // A server, or the user's "clear site data", has emptied the store: that is a logout.
  async onRemoved(record, seenAt) {
    const logout = endedRecord(record, 'logout');
    // A disposed client shares even a private store, with the client that came after it.
    if (!store.sharedKey && !disposed.aborted) return;
    const explaining = keeper.peers.explainsRemoval?.(seenAt, session.signal());
    if (!(explaining && (await explaining))) keeper.adopt(logout, 'store');
  },
});
