// An audience's own requests, and what must hold where its rotation meets the main token's life.
import { isReleased, MAX_LAG_MS, MAX_STORE_MS } from './assumptions.js';
import { isAheadOfNews, isJustified } from './promises.js';

/** News may reach a tab second-hand. */
const NEWS_MS = 2 * (MAX_LAG_MS + MAX_STORE_MS);

const rotationsSince = ({ network }, at) =>
  network.calls.filter(({ reply, endedAt }) => reply?.rotated && endedAt >= at);

const isOfAudience = ({ resource }) => !!resource;

const pickupsSince = ({ network }, at) =>
  network.calls.filter(
    ({ isRequest, reply, endedAt }) => isRequest && reply?.headers?.['x-token'] && endedAt >= at,
  );

export function checkAudienceSend(world, { owner, tab, sends }, { token }) {
  const login = world.server.loginOf(token);
  if (token && world.server.resourceOf(token) !== 'files') {
    world.violate("Promise 4: an audience sent the API's token.");
  }
  if (login && owner && login !== owner && !isAheadOfNews(world, tab, login)) {
    world.violate("Promise 4: an audience sent another user's token.");
  }
  if (!sends.length) return;
  world.reach("an audience's request is replayed");
  if (sends.length > 1 || sends[0].reply?.status !== 401 || sends[0].token === token) {
    world.violate("Promise 3: a needless replay of an audience's request.");
  }
}

export function checkAudienceOutcome(world, task) {
  const { error } = task;
  world.logged.push(error);
  if (!error) return void world.reach("an audience's request is served");
  const wasRefused =
    error.code === 'ERR_REFRESH_FAILED' && world.server.logins.some((it) => it.wasRefused);
  if (error.name === 'AuthError' && !wasRefused && !isJustified(world, task)) {
    world.violate(`An audience's request failed with ${error.code} for no cause.`);
  }
}

/** The refresh token that a request's tab held as it was sent, if the model can be sure of that. */
export function tokenToEcho({ setup, server, network, clock }, { tab, route }, accessToken) {
  const login = server.loginOf(accessToken);
  if (route !== 'echoing' || setup.httpOnly || isReleased(tab.build) || !login) return;
  const calls = network.calls.filter(
    ({ kind, token }) => kind === 'refresh' && server.loginOf(token) === login,
  );
  const last = calls.findLast(({ reply }) => reply?.rotated);
  if (!last) return login.firstRefreshToken;
  if (last.endedAt < clock.now - (last.tab === tab ? 2 * MAX_STORE_MS : NEWS_MS)) {
    return last.tab.gone ? undefined : last.reply.refreshToken;
  }
}

/** Call as the API's response arrives. */
export function noteResponse(world, { tab, reply, sentAt }) {
  if (reply.status === 401 && pauseBehindAudience(world, tab)) {
    world.reach("a request is refused in a pause, after an audience's rotation");
  }
  if (reply.headers?.['x-refresh-token'] && rotationsSince(world, sentAt).some(isOfAudience)) {
    world.reach('a response echoes a token that an audience has spent');
  }
}

/** Whoever has waited for a refresh behind an audience has a token that the tab had not seen before. */
function checkRenewed(world, tab, who, since, isOld) {
  if (isReleased(tab.build) || !rotationsSince(world, since).some(isOfAudience)) return;
  world.reach(`${who} waits behind an audience`);
  if (pickupsSince(world, since).length) {
    world.reach(`${who} waits behind an audience while a token is picked up`);
  }
  if (world.tasks.some(({ what, settledAt }) => what === 'setUser' && settledAt >= since)) {
    world.reach(`${who} waits behind an audience while the user is edited`);
  }
  const isRefusal = ({ reply, endedAt }) => reply?.isDead && endedAt >= since;
  if (isOld && !world.network.calls.some(isRefusal))
    world.violate(`An audience's rotation left ${who} with an old access token.`);
}

export function checkRefreshTask(world, { what, tab, owner, error, startedAt }) {
  if (what !== 'refresh' || !owner || error) return;
  const isOld = tab.accessTokensSeenAt.get(tab.state.claims?.jti) < startedAt;
  checkRenewed(world, tab, 'refresh()', startedAt, isOld);
}

export function checkReplay(world, { tab, sends: [first] }, { bearer }) {
  if (!first?.bearer || !(tab.refreshingSeenAt >= first.endedAt)) return;
  const isOld = tab.accessTokensSeenAt.get(world.server.idOf(bearer)) < first.sentAt;
  checkRenewed(world, tab, 'a refused request', first.endedAt, isOld);
}

/** The `Retry-After` of a tab's last refresh, if an audience has rotated since and nothing ended it. */
function pauseBehindAudience(world, tab) {
  const { network, clock, tasks, actions } = world;
  const last = network.calls.findLast(
    (call) => call.kind === 'refresh' && !call.resource && call.tab === tab,
  );
  const askedMs = 1000 * last?.reply?.headers?.['retry-after'];
  const isRunning =
    Math.max(clock.now - last?.endedAt, clock.deviceTime() - last?.endedAtTime) < askedMs;
  if (!isRunning || !last.causes.hasSession || isReleased(tab.build)) return false;

  const since = last.sentAt - NEWS_MS;
  const rotations = rotationsSince(world, since);
  const hidesPickup = (rotation) =>
    rotation.tab !== tab &&
    pickupsSince(world, since).some(
      ({ endedAt }) => Math.abs(endedAt - rotation.endedAt) <= NEWS_MS,
    );
  const isEnded =
    world.wasClockSetBack ||
    tab.onlineAt >= last.endedAt ||
    actions.some(({ at }) => at >= since) ||
    tasks.some((it) => it.tab === tab && it.what === 'refresh' && it.startedAt >= last.endedAt) ||
    rotations.some((rotation) => !isOfAudience(rotation) || hidesPickup(rotation));
  return !isEnded && rotations.some(({ endedAt }) => endedAt >= last.endedAt);
}

/** Call as a refresh is sent. */
export function checkPause(world, { tab, resource, causes }) {
  if (!resource && causes.hasSession && pauseBehindAudience(world, tab)) {
    world.violate("An audience's rotation ended the pause that the server asked for.");
  }
}
