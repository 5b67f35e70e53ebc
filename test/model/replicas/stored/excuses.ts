// The exceptions that assumptions.ts states.
import { BLIP_MS, GIVEN_UP_MS, REPAIR_MS, UNSEEN_MS } from './assumptions.js';

const isReleased = ({ build }) => build !== 'new';

export const cross = (one, other) =>
  one.startedAt <= other.endedAt && other.startedAt <= one.endedAt;

const isWrite = ({ name }) => name === 'set';

/** The other requests that read what a late write had left, before its repair. */
function readersAfter({ accesses }, landing) {
  const later = accesses
    .slice(accesses.indexOf(landing) + 1)
    .filter(({ at }) => at <= landing.at + REPAIR_MS);
  const next = later.find(({ name }) => name !== 'get');
  return later
    .slice(0, next && later.indexOf(next))
    .filter(({ request, at }) => at <= request.endedAt || request === next?.request)
    .map(({ request }) => request)
    .filter((request) => request !== landing.request);
}

/** What a late write may cost its user. */
function gapOf({ by, reach }, user, landing) {
  const { accesses, refreshes, rotations } = user;
  const { request: own, late } = landing;
  const before = accesses.slice(0, accesses.indexOf(landing)).filter(isWrite);
  const writersSince = (since) =>
    before.filter((it) => it.at >= since && it.request !== own).map((it) => it.request);
  const [overwritten, unseen] = [late.calledAt, landing.at - UNSEEN_MS].map(writersSince);

  const isOverwritten = ({ request, at }) =>
    request === own ? at >= late.calledAt && at <= landing.at : overwritten.includes(request);
  const isSpent = [...refreshes, ...rotations].some(isOverwritten);
  const isUnseen = ({ request }) => unseen.includes(request);
  const isElsewhere = ({ request }) => by === 'lock' && request.at !== own.at;
  const readers = readersAfter(user, landing);
  const losesTokens =
    isSpent &&
    (readers.length > 0 ||
      rotations.some(isUnseen) ||
      refreshes.filter(isElsewhere).some(isUnseen));
  if (isSpent)
    reach(`a late write puts a spent token back, ${losesTokens ? 'in' : 'outside'} the gap`);
  return { losesTokens, lostEdits: readers.length ? overwritten : unseen };
}

export function excusesFor(world, user) {
  const gaps = user.accesses.filter(({ late }) => late).map((it) => gapOf(world, user, it));
  const hadNoTurn = ({ request, at }) =>
    request.endedAt - at >= GIVEN_UP_MS ||
    outagesDuring(world, request).some(({ hasNoLock }) => hasNoLock);
  const withoutTurn = user.rotations.filter(hadNoTurn).map(({ request }) => request);
  return {
    mayLoseSession: gaps.some(({ losesTokens }) => losesTokens),
    mayLoseEdit: (edit) =>
      gaps.some(({ lostEdits }) => lostEdits.includes(edit)) ||
      withoutTurn.some((request) => cross(request, edit)),
    /** This write may be a released replica's move, with the cookie's user. */
    mayBeStaleMove: ({ request }) => isReleased(request) && request.bringsSealed,
  };
}

const outagesDuring = ({ store }, { startedAt, endedAt }) =>
  store.outages.filter(({ from, until }) => from <= endedAt && until > startedAt);

/** Whether the store or the lock has failed a logout. */
export function wasHindered(world, logout) {
  const met = outagesDuring(world, logout);
  const isBlip =
    met.length === 1 && met[0].how === 'throws' && met[0].until - met[0].from <= BLIP_MS;
  if (!isBlip || !logout.byRoute || isReleased(logout)) return met.length > 0;
  world.reach('logoutRoute meets a brief outage');
  return false;
}

/** Whether a request had ended before a logout, and no outage had kept it from storing its token. */
function wasStoredBefore(world, request, logout) {
  return request.endedAt < logout.startedAt && !outagesDuring(world, request).length;
}

/** Whether a logout has done enough by revoking this token. */
export function countsAsNewest(world, { spent, replaced }, logout) {
  if (replaced && wasStoredBefore(world, replaced.request, logout)) return false;
  return !spent || (world.by === 'lock' && (isReleased(logout) || isReleased(spent.request)));
}
