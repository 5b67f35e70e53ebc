import { isEarly, MAX_LAG_MS, MAX_STORE_MS } from './assumptions.js';
import { CATCH_UP_MS, checkGroups, isGrouped } from './groups.js';
import { OLD_NEWS_MS } from './mirror.js';
import { SECRET } from './server.js';

const REFRESH_TIMEOUT_MS = 15_000;

/** Whose session a tab shows. With both tokens in cookies, only the cookies can tell. */
export function shownLogin({ setup, server, network }, tab) {
  const { status, claims } = tab.auth.getState();
  if (status !== 'authenticated') return undefined;
  if (setup.httpOnly === 'both') return network.cookies.login;
  return server.logins.find(({ name }) => name === claims?.sub);
}

/** Whether another tab's broadcast of what the user did may still be on its way to this one. */
function mayNotKnow(tab, action, at) {
  const newsMs = action.tab.name === 'old' ? OLD_NEWS_MS : MAX_LAG_MS + MAX_STORE_MS;
  return action.tab !== tab && at - action.at <= newsMs;
}

/** Of two actions in two tabs at nearly the same moment, either may count as the later. */
function mayFollow(action, other) {
  return action.order > other.order || mayNotKnow(other.tab, action, other.at);
}

function wasLoggedOut(world, login) {
  if (isGrouped(world)) return login.wasLoggedOut;
  return world.actions.some((action) => !action.login && mayFollow(action, login.action));
}

/** A cookie changes before its broadcast arrives, so a tab may act on a login unknown to it. */
export function isAheadOfNews({ setup, clock }, tab, login) {
  if (!setup.httpOnly || !login) return false;
  // A tab that opened just after the broadcast gets it from a third, which takes twice as long.
  const { action } = login;
  const isSecondHand = tab.openedAt >= action.at && mayNotKnow(tab, action, tab.openedAt);
  return tab.gone || mayNotKnow(tab, action, clock.now - (isSecondHand ? MAX_LAG_MS : 0));
}

// Promise 1: no needless logout.

export function checkState(world, tab, { status, claims, isRefreshing }) {
  world.log('is', status, claims?.sub ?? '', isRefreshing ? 'and refreshing' : '');
  const login = shownLogin(world, tab);
  if (login && tab.ends.includes(login) && !login.mayComeBack && world.setup.httpOnly !== 'both') {
    world.violate(`An ended session came back.`);
  }
  if (status === 'authenticated') Object.assign(tab, { login, isOwedEnd: true });
}

export function checkSessionEnd(world, tab, { reason, error }) {
  world.log('ends its session:', reason);
  world.reach(`a session ends as ${reason}`);
  world.logged.push(error);
  const { login, isOwedEnd } = tab;
  // An async store's session can be logged out before it has been read.
  if (!isOwedEnd && reason === 'logout' && tab.mayEndUnread) tab.mayEndUnread = false;
  else if (!isOwedEnd) world.violate('onSessionEnd fired with no session to end.');
  tab.isOwedEnd = false;
  if (isAheadOfNews(world, tab, login)) return;
  tab.ends.push(login);
  if (!login) return;

  // A tab that has yet to hear of a later login ends its session when that one ends.
  const since = world.server.logins.filter(
    (other) => other === login || (!login.isBrief && mayFollow(other.action, login.action)),
  );
  if (since.some(({ wasRefused }) => wasRefused)) return;
  if (reason === 'expired' || !wasLoggedOut(world, login)) {
    world.violate(`Promise 1: a session ended as ${reason} for no cause.`);
  }
}

export function checkRevocation(world, { token }) {
  const login = world.server.loginOf(token);
  if (login && !wasLoggedOut(world, login) && !isAheadOfNews(world, world.clock.tab, login)) {
    world.violate('Promise 1: a login that nobody logged out was revoked.');
  }
}

/** All tabs show the same, and it is what the user did last, unless the server has refused that. */
export function checkAgreement(world, { isProbed }) {
  if (isGrouped(world)) checkGroups(world, (tab) => shownLogin(world, tab));
  else checkLastAction(world, isProbed);
  for (const tab of world.openTabs()) {
    const { status } = tab.auth.getState();
    if (status === 'loading') world.violate('A tab is still loading.');
    if (status === 'anonymous' && tab.isOwedEnd) world.violate('onSessionEnd never fired.');
  }
}

function checkLastAction(world, isProbed) {
  const { actions } = world;
  const last = actions.filter((action) =>
    actions.every((other) => other === action || mayFollow(action, other)),
  );
  const allowed = last.flatMap(({ login }) => (login?.wasRefused ? [login, undefined] : [login]));
  if (!actions.length) allowed.push(undefined);

  const tabs = world.openTabs();
  // A tab cannot know that the server has ended a login before it has tried to use it.
  const shown = tabs
    .filter((tab) => !tab.mayMissSession)
    .map((tab) => shownLogin(world, tab))
    .filter((login) => !login?.mayComeBack && (isProbed || !login?.wasRefused));
  if (new Set(shown).size > 1) world.violate('The tabs disagree.');
  else if (shown.length && !allowed.includes(shown[0])) {
    world.violate(shown[0] ? 'An earlier session won.' : 'Promise 1: the last login was lost.');
  }
}

const hasLoggedInSince = ({ actions }, { tab, sentAt }) =>
  actions.some((action) => action.login && action.tab === tab && action.at >= sentAt);

/** A logout revokes the newest refresh token that any tab was given, unless that is known to be dead. */
export function checkRevokedNewest(world) {
  const { setup, network, server, tasks } = world;
  for (const { what, owner, tab, startedAt } of tasks) {
    if (what !== 'logout' || !owner || setup.httpOnly || tab.closed) continue;
    // A session that a login elsewhere has just replaced is forgotten there, not revoked.
    const isNear = (action) => action.tab !== tab && Math.abs(action.at - startedAt) <= MAX_LAG_MS;
    if (world.actions.some((action) => action.login && isNear(action))) continue;
    const calls = network.calls.filter(({ token }) => server.loginOf(token) === owner);
    const newest = calls.findLast(({ reply }) => reply?.rotated);
    const revoked = calls.filter(({ kind }) => kind === 'revoke').map(({ token }) => token);
    const refused = calls.filter(({ reply }) => reply?.isDead).map(({ token }) => token);
    if (!revoked.length) world.violate('A logout revoked nothing.');
    else if (
      newest &&
      !newest.tab.gone &&
      !(isGrouped(world) && hasLoggedInSince(world, newest)) &&
      !world.spentByOldCode.has(newest.reply.data.refreshToken) &&
      ![...revoked, ...refused].includes(newest.reply.data.refreshToken)
    ) {
      world.violate('A logout did not revoke the newest token.');
    }
  }
}

/** With all faults over, a login that the server still honours gets its answer. */
export function checkProbe(world, { owner, tab, value, error }) {
  if (tab.mayMissSession && error?.code === 'ERR_SESSION_CHANGED') return;
  if (owner?.isLive && value?.status !== 200) world.violate('A live session no longer works.');
}

// Promise 2: a refresh token is spent once.

export function checkRefresh(world, { token }) {
  const { build } = world.clock.tab;
  for (const earlier of world.network.calls) {
    if (token && earlier.reply?.rotated && earlier.reply.refreshToken === token) {
      world.reach(`a ${build} tab spends a token that a ${earlier.tab.build} one got`);
    }
    if (!token || earlier.kind !== 'refresh' || earlier.token !== token) continue;
    if (!earlier.reply && !earlier.tab.closed) {
      world.violate('Promise 2: a refresh token was presented twice at once.');
    } else if (!earlier.reply?.rotated) {
      world.reach('a token is presented again after a failure');
    } else {
      world.violate('Promise 2: a spent refresh token was presented.');
    }
  }
}

// Promise 3: the app's code does not notice.

function refreshWentBadly({ network, clock }, since) {
  // A failure is remembered for a pause of up to 30 seconds, and holds up other tabs as well.
  return network.calls.some(
    ({ kind, reply, sentAt, endedAt = clock.now, tab }) =>
      (kind === 'refresh' || kind === 'revoke') &&
      endedAt >= since - 2 * REFRESH_TIMEOUT_MS - (tab.closed ? 0 : REFRESH_TIMEOUT_MS) &&
      (endedAt - sentAt > 3000 ||
        (kind === 'refresh' && reply && !reply.rotated && !reply.isDead && !reply.isVague)),
  );
}

function actionsSince({ actions }, tab, startedAt) {
  return actions.filter((action) => action.at >= startedAt || mayNotKnow(tab, action, startedAt));
}

/** A tab has restored a login that it never heard of, and another tab's edit now tells of it. */
function mayTakeEditForLogin({ setup, actions, tasks }, tab, startedAt) {
  const isJustBefore = ({ login, at }) => login && at <= tab.openedAt && tab.openedAt <= at + 1000;
  const isNews = (task) =>
    task.what === 'setUser' && task.tab !== tab && task.settledAt >= startedAt - MAX_LAG_MS;
  const isPrivate = setup.httpOnly && setup.store === 'memory';
  return isPrivate && actions.some(isJustBefore) && tasks.some(isNews);
}

/** Whether the contract gives the client cause for this error. */
export function isJustified(world, { what, error, tab, owner, status, startedAt }) {
  switch (error.code) {
    case 'ERR_SESSION_EXPIRED':
      return world.server.logins.some(
        (login) => login.wasRefused && (!owner || world.setup.httpOnly || login === owner),
      );
    case 'ERR_SESSION_CHANGED':
      // A disposed client hears no reason for an end, and one that missed a login takes it for new.
      if ((tab.gone && owner?.wasRefused) || tab.mayMissSession) return true;
      // A copy that has just come back has yet to hear of a logout.
      if (isGrouped(world) && owner?.wasLoggedOut && startedAt <= tab.openedAt + CATCH_UP_MS) {
        return true;
      }
      // Nor does it answer a mirror's greeting, so its removal of the copy may pass for a logout.
      if (world.setup.mirror && owner?.wasRefused && world.tabs.some((it) => it.gone && !it.closed))
        return true;
      if (mayTakeEditForLogin(world, tab, startedAt)) return true;
      if (status !== 'anonymous') return actionsSince(world, tab, startedAt).length > 0;
      // A call that waits for an async store, or for a mirror, belongs to the login that it then finds.
      return (
        (world.setup.store === 'async' || !!world.setup.mirror) &&
        actionsSince(world, tab, startedAt)
          .slice(0, -1)
          .some(({ login, at }) => login && at <= startedAt + MAX_STORE_MS)
      );
    case 'ERR_REFRESH_FAILED':
      if (error.response) return false;
      // A vague refusal fails only a caller who has no token to go on with.
      if (what === 'refresh' || (what === 'getAccessToken' && status !== 'authenticated')) {
        const isVague = ({ reply, endedAt }) => reply?.isVague && endedAt >= startedAt;
        if (world.network.calls.some((call) => call.tab === tab && isVague(call))) return true;
      }
      return tab.gone || refreshWentBadly(world, startedAt);
    default:
      return false;
  }
}

/** A first 401 is passed on only where a refresh could not help. */
function mayPassOnRefusal(world, { route, tab, sends, status }) {
  if (route === 'foreign' || tab.gone) return true;
  if (status !== 'authenticated' && !sends[0].bearer) return true;
  return world.requests.some(
    (other) => other.tab === tab && other.route === route && other.sends[1]?.reply?.status === 401,
  );
}

export function checkOutcome(world, request) {
  const { via, runs, sends, error, value, abortedAt, timeout, startedAt, settledAt } = request;
  const violate = (what) => world.violate(`Promise 3: ${what}.`);
  if (via === 'axios' && (runs.request !== 2 || runs.response !== 2 || runs.transform > 1)) {
    violate("the app's code did not run once");
  }
  if (settledAt > abortedAt) violate('an aborted request went on waiting');
  if (timeout && settledAt > startedAt + timeout + 1) violate('a request outlasted its timeout');
  world.logged.push(error);

  const last = sends.at(-1)?.reply;
  const response = error?.name === 'AuthError' ? undefined : (value ?? error.response);
  world.reach(`a request by ${via} ends in ${response?.status ?? error.code}`);
  if (response) {
    if (response.headers.get('x-id') !== request.id || response.status !== last?.status) {
      violate('a caller got a response that was not its last');
    }
    if (response.status === 401 && sends.length < 2 && !mayPassOnRefusal(world, request)) {
      violate('a caller saw a 401 that a refresh could have mended');
    }
  } else if (error.code === 'ERR_CANCELED') {
    if (abortedAt === undefined) violate('a request was cancelled by nobody');
  } else if (error.code === 'ECONNABORTED') {
    if (!(settledAt >= startedAt + timeout)) violate('a request timed out early');
  } else if (error.code === 'ERR_NETWORK') {
    if (last?.status !== 0) violate("a caller got another call's network error");
  } else if (last?.status === 200) violate('a good response was withheld');
  else if (!isJustified(world, request))
    violate(`a request failed with ${error.code} for no cause`);
}

export function checkTask(world, task) {
  const { what, error, value, owner, tab } = task;
  world.logged.push(error);
  const hadNoSession = what === 'refresh' && !owner && error?.code === 'ERR_SESSION_EXPIRED';
  const mayFail = what === 'refresh' || what === 'getAccessToken';
  if (error && !hadNoSession && !(mayFail && isJustified(world, task))) {
    world.violate(`${what}() failed with ${error.code} for no cause.`);
  }
  const login = what === 'getAccessToken' && world.server.loginOf(value);
  if (login && owner && login !== owner && !isAheadOfNews(world, tab, login)) {
    world.violate("Promise 4: getAccessToken() gave another user's token.");
  }
}

export function checkSettled(world) {
  for (const { what, tab, settledAt } of [...world.requests, ...world.tasks]) {
    if (settledAt === undefined && !tab.closed) world.violate(`Never settled: ${what}.`);
  }
}

/** An early tab takes the record that an audience or `setUser` leaves for one with a new token. */
function mayMistakeRecord({ network, tasks }, tab) {
  const wasRotated = network.calls.some(({ resource, reply }) => resource && reply?.rotated);
  return isEarly(tab.build) && (wasRotated || tasks.some(({ what }) => what === 'setUser'));
}

// Promise 4: a token goes only to the API, for the user whose request it is.

export function checkSend(world, request, { token, bearer }) {
  const { tab, route, sends, abortedAt } = request;
  const [first] = sends;
  if (first) world.reach('a request is replayed');
  if (world.server.resourceOf(token)) world.violate("Promise 4: the API got another API's token.");
  if (abortedAt !== undefined) world.violate('Promise 3: an aborted request was sent.');
  if (sends.length > 1) world.violate('Promise 3: a request was replayed twice.');
  if (first && first.reply?.status !== 401) world.violate('Promise 3: a needless replay.');
  if (first && bearer && first.bearer === bearer && !mayMistakeRecord(world, tab)) {
    world.violate('Promise 3: a request was replayed with the token that was refused.');
  }
  if (route === 'foreign') {
    if (token || first) world.violate('Promise 4: another origin was taken for the API.');
    return;
  }

  const login = world.server.loginOf(token);
  const owner = request.owner ?? world.server.loginOf(first?.token);
  if (login && owner && login !== owner && !isAheadOfNews(world, tab, login)) {
    world.violate("Promise 4: a request went out with another user's token.");
  }
  if (bearer && tab.auth.getState().status !== 'authenticated') {
    world.violate('Promise 4: a token was sent while signed out.');
  }
}

export function checkLogs(world) {
  const texts = [...world.locks.names];
  for (const entry of world.logged) {
    if (!entry) continue;
    const { message = entry, cause, config, response } = entry;
    texts.push(
      message,
      cause?.message,
      JSON.stringify([config?.headers, config?.data, response?.config?.headers]),
    );
  }
  if (texts.join().includes(SECRET))
    world.violate('Promise 4: a token is in an error or a lock name.');
}

// Tabs fall silent.

/** A tab repeats a record only to put another right, so a few times for each of the others. */
const MAX_BROADCASTS = 20;

/** Gives false for a record that is being rebroadcast without end. */
export function checkBroadcast(world, tab, { sessionId, revision, generation, ended, user }) {
  const key = [sessionId, revision, generation, ended, user?.edit].join();
  const count = (tab.broadcasts.get(key) ?? 0) + 1;
  tab.broadcasts.set(key, count);
  if (count > 1) world.reach('a record is rebroadcast');
  if (count === MAX_BROADCASTS + 1) world.violate('A record is rebroadcast without end.');
  return count <= MAX_BROADCASTS;
}

export function checkLeftovers({ clock, tabs, channels, locks, violate }) {
  if (clock.timers().length) violate('dispose() left a timer.');
  if (tabs.some(({ closed, listeners }) => !closed && listeners.length)) {
    violate('dispose() left a listener.');
  }
  if (channels.size) violate('dispose() left a channel.');
  if (locks.inUse().length) violate('dispose() left a lock.');
}
