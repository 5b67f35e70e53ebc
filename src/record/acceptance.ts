import type { SessionRecord } from './format.js';
import { isNewer } from './order.js';

/** What a client knows when a record comes from the store or from a peer. */
export interface Known {
  /** The newest record so far, which may be that of an end. */
  latest?: SessionRecord;
  /** The ids of the sessions that have ended or were replaced here. */
  retired: readonly string[];
  /** Tells a session that began after the latest, though the clock was set back. See order.ts. */
  beganLater?: (record: SessionRecord) => boolean;
}

/**
 * Decides which of two records wins: the one that has come, or the latest one known. The first row
 * that applies decides.
 */
export function isAcceptable(
  record: SessionRecord,
  { latest, retired, beganLater }: Known,
): boolean {
  // Ann logs out, the clock is set back, and a late copy of her record arrives. It sorts after the
  // logout, and would sign her in again.
  if (retired.includes(record.sessionId)) return false;

  // A page has just loaded, and has nothing to compare it with.
  if (!latest) return true;

  // Tab A restores a session from the cookie, and then the server refuses that cookie to tab B.
  // A's broadcast arrives late, with an id of its own, but it is the same dead session.
  if (record.restored && latest.ended === 'expired' && record.updatedAt <= latest.updatedAt) {
    return false;
  }

  // The usual case (order.ts): the later login or logout wins. Within one session its end wins, and
  // else the record with more refreshes behind it, and else the one that was written later.
  if (isNewer(record, latest)) return true;

  // Ann logs in, the clock is set back half a second, and Bob logs in. His record sorts earlier.
  if (beganLater?.(record)) return true;

  // A copy of the latest, or a slow tab's older one, whose refresh token has been spent.
  return false;
}
