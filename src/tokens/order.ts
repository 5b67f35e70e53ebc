/*
 * Tabs hear of logins, refreshes and logouts in any order, and must all end on the same record.
 * So records have one order: by the start of their session on the device's clock, then within it.
 * A logout counts as a session of its own, which has ended.
 */
import { isOtherUser } from './claims.js';
import type { SessionRecord } from './record.js';

/** A generous bound on the time that a write or a message takes to reach other tabs. */
export const NEWS_MS = 1000;

/** Browsers blur both clocks, so a smaller gap between them means nothing. */
const BLUR_MS = 100;

/** A start in the future dates from before the clock was set back, so it is the older. */
function startRank({ startedAt }: SessionRecord): number {
  return startedAt > Date.now() + NEWS_MS ? -1 / startedAt : startedAt;
}

export function isNewer(a: SessionRecord, b: SessionRecord): boolean {
  const keys = (record: SessionRecord): (number | string)[] => [
    startRank(record),
    record.sessionId,
    record.ended ?? '',
    record.generation,
    record.updatedAt,
    record.revision,
  ];
  const others = keys(b);
  for (const [index, key] of keys(a).entries()) {
    const other = others[index] ?? key;
    if (key !== other) return key > other;
  }
  return false;
}

/** The earliest start that follows a record's. One that lies ahead is left to `watchStart`. */
export function startAfter({ startedAt }: SessionRecord): number {
  const start = startedAt + 2 ** -10;
  return start < Date.now() + BLUR_MS ? start : 0;
}

/** A login, a logout, or the refresh that found a session. Any other news may be of an old one. */
function isFirstOfSession({ ended, generation, restored }: SessionRecord): boolean {
  return ended === 'logout' || generation === (restored ? 1 : 0);
}

/**
 * Notes a session's start on the clock that only runs forward. The test that it gives tells a
 * session that began later, and only looks older because the device's clock was set back between.
 */
export function watchStart(latest: SessionRecord): (other: SessionRecord) => boolean {
  const { sessionId, startedAt } = latest;
  const startTick = performance.now() - Math.max(Date.now() - startedAt, 0);
  return (other) => {
    const start = Date.now() - (performance.now() - startTick);
    // A `Date` that a test has frozen falls behind too, but gives all starts the same millisecond.
    const wasSetBack = start <= startedAt - BLUR_MS && Math.abs(other.startedAt - startedAt) >= 1;
    const isNewSession = other.sessionId !== sessionId && isFirstOfSession(other);
    return wasSetBack && isNewSession && startRank(other) > start - BLUR_MS;
  };
}

/** A session that was found through the cookie has an id of its own, but is no new login. */
export function isSameLogin(before: SessionRecord, next: SessionRecord): boolean {
  if (next.sessionId === before.sessionId) return true;
  const isFreshLogin = !next.generation && !next.ended;
  const wasFound = before.restored && !isFreshLogin && next.startedAt <= before.startedAt + NEWS_MS;
  // A tab that slept through a login could otherwise take the next user for its own.
  return !!(next.restored ?? wasFound) && !isOtherUser(before, next);
}
