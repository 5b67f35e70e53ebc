// Vague refusals: when a client may take one for the end of its session, and when it must.
import { FIREWALL, NOT_DUE } from './answers.js';
import { MAX_LAG_MS } from './assumptions.js';
import { shownLogin } from './promises.js';

/** Whether the API has answered 401 to the access token that a tab holds. */
function apiHasRefused({ network, server, setup, clock, requests }, tab) {
  // A cookie changes before its broadcast arrives, so the 401 behind a refresh may be stale.
  const mayBeUnheard = clock.now - network.cookiesSetAt <= MAX_LAG_MS;
  const isWaiting = (call) =>
    call.endedAt >= tab.refreshingSince ||
    requests.some(({ sends, settledAt }) => sends.at(-1) === call && settledAt === undefined);
  const isOfHeldToken = (call) =>
    setup.httpOnly === 'both'
      ? call.token === network.cookies.accessToken || (mayBeUnheard && isWaiting(call))
      : call.token && server.idOf(call.token) === tab.state.claims?.jti;
  return network.calls.some(
    (call) =>
      call.isRequest && call.tab === tab && call.reply?.status === 401 && isOfHeldToken(call),
  );
}

/** What can be seen from outside of why a tab sends a refresh. */
export function causesOfRefresh(world, tab) {
  const { status, expiresAt } = tab.auth.getState();
  const isRefused = apiHasRefused(world, tab);
  const isAsked = world.tasks.some(
    (task) =>
      task.tab === tab && task.what === 'refresh' && !(task.settledAt < tab.refreshingSince),
  );
  const isExpired = Math.max(world.clock.deviceTime(), tab.refreshingSinceTime) >= expiresAt;
  const hasSession = status === 'authenticated';
  return {
    hasSession,
    isRefused,
    isEarly: hasSession && !isRefused && !isAsked && !isExpired,
    expiresAt,
  };
}

/** A login that is refused in a way that no client could see through counts as refused. */
export function noteVagueRefusal(world, { tab, token, causes }, reply) {
  const login = world.server.loginOf(token);
  if (!reply.isVague) return;
  const mayEnd = reply === NOT_DUE ? !causes.isEarly : causes.isRefused;
  const who = reply === NOT_DUE ? 'as not due' : reply === FIREWALL ? 'by a firewall' : 'by a page';
  if (!causes.hasSession) tab.mayMissSession ||= !!login && !reply.isDead;
  else world.reach(`a refresh is refused ${who}, which ${mayEnd ? 'decides' : 'decides nothing'}`);
  if (!mayEnd) return;
  if (!login) return world.server.refuseDeadLogins();
  login.wasRefused = true;
  // Its cookie is still good, so one tab may find it again while another stays signed out.
  login.mayComeBack ||= login.isLive && !!world.setup.httpOnly;
}

/** After "not due", a tab waits for the token to expire or be refused. */
export function checkPatience(world, { tab, token, causes }) {
  const last = world.network.calls.findLast((call) => call.kind === 'refresh' && call.tab === tab);
  if (last?.reply !== NOT_DUE || last.token !== token || !last.causes.isEarly) return;
  const hasNewCause =
    !causes.isEarly ||
    causes.expiresAt !== last.causes.expiresAt ||
    tab.onlineAt >= last.endedAt ||
    world.wasClockSetBack;
  if (!hasNewCause) world.violate('A refresh that was not due was tried again early.');
}

/** With all faults over, and after a request in each tab, none shows a login that has ended. */
export function checkNoneLingers(world) {
  for (const tab of world.openTabs()) {
    if (shownLogin(world, tab)?.isLive === false) world.violate('A dead session lingers.');
  }
}
