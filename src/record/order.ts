/*
 * Tabs receive logins, refreshes and logouts in any order, and must all settle on the same record.
 * So records have one order: by the start of their session on the device's clock, then within it.
 * A logout counts as a session of its own, which has ended.
 *
 * This order is a wire protocol. Tabs of two releases that disagreed on it would correct each other
 * without end.
 */
import { isOtherUser } from '../tokens/claims.js';
import type { SessionRecord } from './format.js';

/** A generous bound on the time that a write or a broadcast takes to reach other tabs. */
export const TAB_LAG_MS = 1000;

/** Browsers blur both clocks, so a smaller gap between them means nothing. */
const CLOCK_BLUR_MS = 100;

/** Such a session began before the clock was set back, so it is older than any that began since. */
function startsInFuture({ startedAt }: SessionRecord): boolean {
  return startedAt > Date.now() + TAB_LAG_MS;
}

/** The first of these in which two records differ decides. Within a session, its end comes last. */
const ORDER = ['startedAt', 'sessionId', 'ended', 'generation', 'updatedAt', 'revision'] as const;

export function isNewer(a: SessionRecord, b: SessionRecord): boolean {
  const [aInFuture, bInFuture] = [a, b].map(startsInFuture);
  if (aInFuture !== bInFuture) return !aInFuture;
  const key = ORDER.find((key) => a[key] !== b[key]);
  return !!key && (a[key] ?? '') > (b[key] ?? '');
}

/** Far less than a tick of the clock, and still exact when it is added to a date. */
const SMALLEST_STEP_MS = 2 ** -10;

/**
 * The earliest start that sorts after a record's. It gives 0, for no bound, if that start is in the
 * future: the clock was set back, and `watchStart` orders the two.
 */
export function startAfter({ startedAt }: SessionRecord): number {
  const start = startedAt + SMALLEST_STEP_MS;
  return start < Date.now() + CLOCK_BLUR_MS ? start : 0;
}

/** A login, a logout, or the refresh that restored a session. Any other may be of an old one. */
function isFirstOfSession({ ended, generation, restored }: SessionRecord): boolean {
  return ended === 'logout' || generation === (restored ? 1 : 0);
}

/**
 * Notes a session's start on the monotonic clock. The test that it gives recognises a session that
 * began later, and only sorts earlier because the device's clock was set back in between.
 */
export function watchStart(latest: SessionRecord): (other: SessionRecord) => boolean {
  const { sessionId, startedAt } = latest;
  const startTick = performance.now() - Math.max(Date.now() - startedAt, 0);
  return (other) => {
    const startOnTodaysClock = Date.now() - (performance.now() - startTick);
    // A `Date` that a test has frozen falls behind too, but gives all starts the same millisecond.
    const wasSetBack =
      startOnTodaysClock <= startedAt - CLOCK_BLUR_MS && Math.abs(other.startedAt - startedAt) >= 1;
    const startsAfter =
      !startsInFuture(other) && other.startedAt > startOnTodaysClock - CLOCK_BLUR_MS;
    return wasSetBack && startsAfter && other.sessionId !== sessionId && isFirstOfSession(other);
  };
}

/** Each tab that restores a session from the cookie gives it an id, but none is a new login. */
export function isSameLogin(before: SessionRecord, next: SessionRecord): boolean {
  if (next.sessionId === before.sessionId) return true;
  const isFreshLogin = !next.generation && !next.ended;
  const isWhatWasRestored =
    before.restored && !isFreshLogin && next.startedAt <= before.startedAt + TAB_LAG_MS;
  // A tab that slept through Bob's login would otherwise take his restored session for Ann's.
  return !!(next.restored ?? isWhatWasRestored) && !isOtherUser(before, next);
}
