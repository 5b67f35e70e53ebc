// What must hold of `setUser`, of an audience, and of a refresh whose reply was lost.
import { GRACE_MS, isEarly } from './assumptions.js';
import { isGrouped } from './groups.js';
import { isAheadOfNews, isJustified, shownLogin } from './promises.js';

export function checkUser(world, tab, { user }) {
  const login = shownLogin(world, tab);
  const isOthers = user?.of && login && user.of !== login.name;
  // With both tokens in cookies, a tab cannot tell whose session it has.
  if (isOthers && world.setup.httpOnly !== 'both')
    world.violate("setUser() landed on another user's session.");
}

export function checkEdit(world, task) {
  const { error, owner, startedAt } = task;
  const crossed = ({ kind, endedAt = Infinity }) => kind === 'refresh' && endedAt >= startedAt;
  if (!error && world.network.calls.some(crossed))
    world.reach('an edit of the user crosses a refresh');
  if (!error) return;
  if (owner) world.reach('an edit of the user is overtaken');
  const hasNoSession =
    !owner || world.server.logins.some(({ wasRefused }) => wasRefused) || task.tab.gone;
  if (!(error.code === 'ERR_SESSION_CHANGED' && hasNoSession) && !isJustified(world, task)) {
    world.violate(`setUser() failed with ${error.code} for no cause.`);
  }
}

/** No refresh, in any tab, has undone the last edit. */
export function checkLastEdit(world) {
  const { setup, tasks, tabs, reached } = world;
  const isShaken =
    tabs.some(({ gone }) => gone) || reached.has('the store fails') || world.wasClockSetBack;
  if (
    isShaken ||
    (setup.tokensFromResponse && tabs.length > 1) ||
    (setup.httpOnly && setup.store === 'memory')
  )
    return;
  const edits = tasks.filter(({ what, error }) => what === 'setUser' && !error);
  const last = edits.toSorted((a, b) => a.settledAt - b.settledAt).at(-1);
  if (!last?.sessionId || last.sessionId !== last.tab.state.sessionId) return;
  world.reach('an edit of the user lasts');
  // Of two that were under way at once, either may be the last.
  const allowed = edits
    .filter(({ settledAt }) => settledAt >= last.startedAt)
    .map(({ user }) => user.edit);
  for (const tab of tabs) {
    if (isGrouped(world) && tab.group !== last.tab.group) continue;
    if (!allowed.includes(tab.auth.getState().user?.edit))
      world.violate('An edit of the user was undone.');
  }
}

export function checkAudienceToken(world, task) {
  const { error, value, owner, tab } = task;
  const { server } = world;
  world.logged.push(error);
  if (error) {
    const wasRefused =
      error.code === 'ERR_REFRESH_FAILED' && server.logins.some(({ wasRefused }) => wasRefused);
    if (wasRefused) world.reach('an audience is refused');
    else if (!isJustified(world, task))
      world.violate(`An audience failed with ${error.code} for no cause.`);
  } else if (value) {
    const login = server.loginOf(value);
    world.reach('an audience gets a token');
    if (server.resourceOf(value) !== 'files')
      world.violate("Promise 4: an audience got the API's token.");
    if (owner && login !== owner && !isAheadOfNews(world, tab, login)) {
      world.violate("Promise 4: an audience got another user's token.");
    }
  }
}

/** After a lost reply, somebody presents the token again within the grace, however idle the app is. */
export function checkLostRepliesRepeated(world) {
  const { calls } = world.network;
  if (world.actions.length > 1 || world.reached.has('the clock is set back')) return;
  const refreshes = calls.filter(({ kind }) => kind === 'refresh');
  if (
    refreshes.some(
      ({ reply }) => reply?.headers?.['retry-after'] || reply?.isVague || reply?.isDead,
    )
  )
    return;
  for (const { fate, tab, token, causes, sentAt } of refreshes) {
    if (fate !== 'lost' || isEarly(tab.build) || tab.gone || !causes.hasSession) continue;
    const later = refreshes.filter((call) => call.token === token && call.sentAt > sentAt);
    const earlier = refreshes.filter((call) => call.token === token && call.sentAt < sentAt);
    if (
      earlier.length ||
      later.some(({ reply, sentAt: at }) => reply?.rotated && at < sentAt + 3500)
    )
      continue;
    const isInGrace = ({ endedAt, sentAt: at }) =>
      endedAt >= sentAt + 3500 && at < sentAt + GRACE_MS;
    if (later.some(isInGrace)) world.reach('a lost reply is repeated in the background');
    else world.violate('A lost reply was left until the grace was over.');
  }
}
