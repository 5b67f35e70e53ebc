// Where a session is kept in sessionStorage, tabs hold several at once. A group is those with one of them.
import { MAX_LAG_MS } from './assumptions.js';
import { SESSION_KEY } from './storage.js';

/** A question, its answer, and that passed on. */
export const CATCH_UP_MS = 3 * MAX_LAG_MS + 10;

export const isGrouped = ({ setup }) => ['session', 'remember'].includes(setup.store);

/** A new tab's group, given the sessionStorage that it starts with and the tab that this is from. */
export function groupFor(world, session, source) {
  if (session.has(SESSION_KEY)) return source.group;
  return world.setup.store === 'remember' ? (world.sharedGroup ??= { isShared: true }) : {};
}

function end(group) {
  if (group.login) group.login.wasLoggedOut = true;
  group.login = undefined;
}

/** What a login or a logout should do to each tab. */
export function regroup(world, { tab, login }) {
  const { sharedGroup, reach } = world;
  const mates = world.openTabs().filter((other) => other !== tab && other.group === tab.group);
  if (!login) {
    if (mates.length && tab.group.login && !tab.group.isShared) reach('a logout ends its copies');
    if (sharedGroup?.login && !tab.group.isShared) reach('a logout spares a remembered session');
    if (tab.group.isShared) gather(world);
    return end(tab.group);
  }
  if (mates.length && tab.group.login && !tab.group.isShared) reach('a login leaves its copies');
  if (!sharedGroup || !tab.remembers) {
    if (sharedGroup?.login) reach('a login ends a remembered session');
    if (sharedGroup) end(sharedGroup);
    login.isBrief = true;
    tab.group = { login };
    return;
  }
  sharedGroup.login = login;
  tab.group = sharedGroup;
  gather(world);
  if (world.openTabs().some(({ group }) => !group.isShared))
    reach('a remembered login spares another session');
}

/** Tabs with no session of their own follow those on localStorage. */
function gather({ openTabs, sharedGroup }) {
  for (const tab of openTabs()) if (tab.state.status === 'anonymous') tab.group = sharedGroup;
}

/** Each tab shows its own group's login, unless the server has refused that. */
export function checkGroups(world, shownIn) {
  for (const tab of world.openTabs()) {
    const { login } = tab.group;
    const shown = shownIn(tab);
    if (shown !== login && !(login?.wasRefused && !shown)) {
      world.violate(
        shown ? "A tab shows another's session." : "Promise 1: a tab's login was lost.",
      );
    }
  }
}

/** Call with all that goes into localStorage, or to a tab. */
export function checkPrivacy(world, text, tab?) {
  if (!isGrouped(world)) return;
  for (const token of text?.match(/refresh\d+\.signature|eyJ[\w-]+\.[\w-]+\.[\w-]+/g) ?? []) {
    const login = world.server.loginOf(token);
    if (login?.isBrief && !tab?.logins.has(login)) {
      world.violate(
        `Promise 4: a session that is not remembered reached ${tab?.name ?? 'localStorage'}.`,
      );
    }
  }
}
