import { countsAsNewest, cross, excusesFor, wasHindered } from './excuses.js';

/** No session is lost, and none comes back. */
function* checkSession({ reach }, { name, refusals, probe }, { visits, logouts, requests }) {
  for (const { code } of visits) reach(`a request ends in ${code ?? 'a page'}`);
  for (const why of refusals) yield `a token ${why}`;
  for (const { state, endedAt } of requests) {
    const isAsked = logouts.some(({ startedAt }) => startedAt <= endedAt);
    if (state?.status === 'anonymous' && !isAsked) yield 'was signed out';
  }
  if (!logouts.length && probe.shown !== name) yield 'ends up signed out';
}

/** An edit that resolves has been stored, and only a later edit or reply replaces it. */
function* checkEdits({ reach }, user, { edits, logouts, writes, excuses }) {
  const done = edits.filter(({ isDone }) => isDone);
  for (const edit of edits) {
    const isStored = writes.some(
      ({ state, at }) => state?.user?.edit === edit.id && at <= edit.endedAt,
    );
    if (edit.code === 'ERR_STORE_FAILED') reach('an edit is refused for want of the store');
    const isOvertaken = logouts.some((logout) => cross(logout, edit));
    if (edit.isDone && !isStored && !isOvertaken && edit.build === 'new') {
      yield 'an edit resolved unstored';
    }
    if (user.rotations.some(({ request }) => cross(request, edit))) {
      reach('an edit crosses a response that rotates');
    }
  }
  if (logouts.length || user.atRest.status !== 'authenticated') return;

  const kept = edits.find(({ id }) => id === user.atRest.user?.edit);
  const moves = writes.filter(excuses.mayBeStaleMove);
  for (const edit of done) {
    const storedAt = writes.find(({ state }) => state?.user?.edit === edit.id)?.at ?? 0;
    const mayBeReplaced =
      kept?.endedAt >= edit.startedAt ||
      user.refreshes.some(
        ({ request }) =>
          user.hasRole && request !== user.probe && request.endedAt >= edit.startedAt,
      );
    const isExcused = excuses.mayLoseEdit(edit) || moves.some(({ at }) => at >= storedAt);
    if (kept === edit) reach('an edit lasts');
    else if (!mayBeReplaced && !isExcused) yield 'an edit was undone';
  }
}

/** The stored user is never of an older refresh than the stored access token. */
function* checkRole({ reach }, user, { requests, writes, excuses }) {
  const isBehind = ({ state }) => state?.user?.role < state?.claims?.role;
  const sealed = requests.filter(({ bringsSealed }) => bringsSealed);
  const isCrossed = ({ request }) => sealed.filter((it) => cross(it, request)).length > 1;
  if (user.hasRole && user.refreshes.some(isCrossed)) reach('a move crosses a change of role');
  const first = writes.find(isBehind);
  if (first && !excuses.mayBeStaleMove(first)) yield 'an older role was stored';
}

function* checkRevoked(world, user, { logouts }) {
  if (!logouts.length || user.probe.shown) return;
  // Of two that were under way at once, either may have found the session.
  const rivals = logouts.filter((logout) => cross(logout, logouts[0]));
  const isCrossed = ({ at, answeredAt }) =>
    cross(logouts[0], { startedAt: at, endedAt: answeredAt });
  if (user.refreshes.some(isCrossed)) world.reach(`a logout overtakes a refresh, by ${world.by}`);
  if (rivals.some((logout) => wasHindered(world, logout))) return;
  const isNewest = (grant) => rivals.some((logout) => countsAsNewest(world, grant, logout));
  if (!user.revoked.length) yield 'a logout revoked nothing';
  else if (!user.revoked.some(isNewest)) yield 'a logout did not revoke the newest token';
  else world.reach('a logout revokes the newest token');
}

function* checkUser(world, user) {
  const requests = world.requests.filter((request) => request.user === user);
  const [visits, edits, logouts] = ['visit', 'edit', 'logout'].map((type) =>
    requests.filter((request) => request.type === type),
  );
  for (const { shown, path, build } of visits) {
    if (shown && shown !== user.name) yield `was shown ${shown}'s page`;
    if (shown) world.reach(`a ${build} replica serves`).add(`${path} is served`);
  }
  // A logout that answers 503 promises nothing.
  if (logouts.some(({ isDone }) => isDone) && user.atRest.status !== 'anonymous') {
    yield 'a logout was undone';
  }

  for (const { redis, from, until } of world.store.outages.filter((it) => it.redis)) {
    const isWithin = (at) => at > from && at < until;
    if (visits.some(({ startedAt }) => isWithin(startedAt))) world.reach(`Redis ${redis}`);
    if (user.refreshes.some(({ at, answeredAt }) => at < from && isWithin(answeredAt))) {
      world.reach('Redis fails during a refresh');
    }
  }

  const excuses = excusesFor(world, user);
  if (excuses.mayLoseSession) return;
  const writes = user.accesses.filter(({ name }) => name === 'set');
  const story = { requests, visits, edits, logouts, writes, excuses };
  for (const check of [checkSession, checkEdits, checkRole, checkRevoked]) {
    yield* check(world, user, story);
  }
}

/** The promises that a world has broken, once all is quiet. */
export function judge(world) {
  const violations = world.users.flatMap((user) =>
    [...checkUser(world, user)].map((what) => `${user.name}: ${what}`),
  );
  if (world.store.heldLocks.size) violations.push('a lock is still held');
  return [...new Set(violations)];
}
