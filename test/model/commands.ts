import { isEarly, MAX_LAG_MS, MAX_TABS, TAB_SWITCH_MS } from './assumptions.js';
import { checkAudienceOutcome, checkRefreshTask } from './audience.js';
import { checkAudienceToken, checkEdit } from './extras.js';
import { CATCH_UP_MS, isGrouped, regroup } from './groups.js';
import { beforeLogin, OLD_NEWS_MS, OLD_RELEASE } from './mirror.js';
import { API, ELSEWHERE } from './network.js';
import { checkOutcome, checkTask, shownLogin } from './promises.js';

/** Notes when and how a promise settles. */
function follow(world, entry, promise, check) {
  const settle = (result) => {
    Object.assign(entry, result, { settledAt: world.clock.now });
    world.log(`${entry.what} ends in`, entry.error?.code ?? entry.value?.status ?? 'success');
    check(world, entry);
  };
  promise.then(
    (value) => settle({ value }),
    (error) => settle({ error }),
  );
}

function begin(world, tab, what) {
  const { status } = tab.auth.getState();
  return { what, tab, startedAt: world.clock.now, status, owner: shownLogin(world, tab) };
}

function call(world, tab, method, ...values) {
  const task = begin(world, tab, method);
  world.tasks.push(task);
  follow(world, task, tab.auth[method](...values), () => {
    checkTask(world, task);
    checkRefreshTask(world, task);
  });
}

function act(world, tab, login?) {
  if (world.network.openCalls().some(({ kind }) => kind === 'refresh')) {
    world.reach(`a ${login ? 'login' : 'logout'} overtakes a refresh`);
  }
  const action = { tab, login, at: world.clock.now, order: world.actions.length };
  world.actions.push(action);
  if (login) login.action = action;
  if (isGrouped(world)) regroup(world, action);
}

function request(
  world,
  tab,
  { via = 'axios', route = 'plain', abortMs, timeout, isLost, extraMs }: any,
) {
  const id = String(world.requests.length);
  const runs = { request: 0, transform: 0, response: 0 };
  const entry: any = { ...begin(world, tab, `request ${id}`), id, via, route, isLost, runs };
  Object.assign(entry, { sends: [], extraMs });
  world.requests.push(entry);

  let signal;
  if (abortMs !== undefined) {
    const controller = new AbortController();
    signal = controller.signal;
    world.clock.after(abortMs, tab, () => {
      entry.abortedAt = world.clock.now;
      controller.abort(Object.assign(new Error('Aborted.'), { code: 'ERR_CANCELED' }));
    });
  }
  const url = `${route === 'foreign' ? ELSEWHERE : API}/${route}`;
  if (via === 'fetch') {
    return follow(world, entry, tab.fetch(url, { method: 'POST', body: id, signal }), checkOutcome);
  }
  entry.timeout = timeout;
  const transformRequest = (data) => {
    runs.transform++;
    return data;
  };
  const sent = tab.api.post(url, id, { signal, timeout, transformRequest });
  follow(world, entry, sent, checkOutcome);
}

/** What the user or the app does in one tab. */
const IN_A_TAB = {
  request,
  refresh: (world, tab) => call(world, tab, 'refresh'),
  restore: (world, tab) => call(world, tab, 'restore'),
  getAccessToken: (world, tab) => call(world, tab, 'getAccessToken'),
  event: (world, tab, { type }) => world.emit(tab, type),

  setUser(world, tab) {
    if (!tab.auth.setUser) return;
    const task: any = begin(world, tab, 'setUser');
    task.sessionId = tab.state.sessionId;
    task.user = { edit: world.tasks.push(task), of: task.owner?.name ?? null };
    follow(world, task, tab.auth.setUser(task.user), checkEdit);
  },

  getAudienceToken(world, tab) {
    if (!tab.files) return;
    const task = begin(world, tab, "an audience's getAccessToken");
    world.tasks.push(task);
    follow(world, task, tab.files.getAccessToken(), checkAudienceToken);
  },

  audienceRequest(world, tab) {
    if (!tab.files) return;
    const task = { ...begin(world, tab, "an audience's request"), sends: [] };
    const id = String(world.tasks.push(task) - 1);
    follow(world, task, tab.filesApi.post('/files', id), checkAudienceOutcome);
  },

  login(world, tab, { remember = true }) {
    const { login, data, cookies } = world.server.logIn();
    tab.logins.add(login);
    tab.remembers = remember;
    beforeLogin(world, remember);
    if (shownLogin(world, tab)) world.reach('one user replaces another');
    act(world, tab, login);
    world.network.setCookies(cookies);
    call(world, tab, 'setSession', data);
    if (!world.setup.hasOldCode) tab.remembers = !remember;
  },

  logout(world, tab) {
    act(world, tab);
    tab.mayEndUnread ||= world.setup.store === 'async' && tab.state.status === 'loading';
    call(world, tab, 'logout');
    if (tab.auth.getState().status !== 'anonymous') world.violate('logout() was not immediate.');
  },
};

async function untilAllHaveHeard(world) {
  while (world.isSessionChanging()) await world.clock.advance(100);
}

/** No copy leaves its session while another may still need its answer. */
async function untilCopiesHaveCaughtUp(world) {
  const { clock, tabs } = world;
  if (isGrouped(world))
    await clock.advance(Math.max(tabs.at(-1).openedAt + CATCH_UP_MS - clock.now, 0));
}

/** A released tab leaves the copy as it is, so one with the mirror must be there to tend that. */
async function tabsMayChange(world, leaving?) {
  const { setup, storage, clock } = world;
  if (setup.mirror && world.hasReleasedTabs) {
    if (leaving === world.tabs[0]) return false;
    while (clock.now <= world.statusChangedAt + 2 * OLD_NEWS_MS) await clock.advance(100);
  }
  while (storage.isBusy()) await clock.advance(1);
  if (setup.mirror && storage.isBehind) return false;
  return (setup.store !== 'memory' || setup.httpOnly) && !storage.isStale;
}

/** What happens to the device or the server. */
const AROUND_THE_TABS = {
  expire: (world) => world.server.expireAccessTokens(),
  endLogins: (world) => world.server.endLogins(),
  firewall: ({ network, clock }, _tab, { ms }) => void (network.firewallUntil = clock.now + ms),
  /** Decides the fate of the next refresh: the main token's, or that for a `resource`. */
  doom: ({ network }, _tab, { fate, resource }) => void network.dooms.set(resource, fate),
  storeFault: (world, _tab, { fault }) => void (world.storage.fault = fault),

  async setClock(world, _tab, { byMs }) {
    if (byMs < 0 && world.storage.fault === 'blocked') return;
    world.wasClockSetBack ||= byMs < 0;
    if (world.wasClockSetBack) await untilAllHaveHeard(world);
    world.clock.skew += byMs;
    world.reach(`the clock is set ${byMs < 0 ? 'back' : 'forward'}`);
  },

  async sleep(world, _tab, { ms }) {
    if (world.wasClockSetBack) await untilAllHaveHeard(world);
    world.clock.slept += ms;
    world.server.expiries.push(world.clock.now);
  },

  async requestEverywhere(world, _tab, command) {
    for (const tab of world.openTabs()) {
      await world.clock.runIn(tab, () => request(world, tab, command));
    }
  },

  /** Goes on once an audience has sent its refresh, if it does. */
  async untilAudienceRotates({ network, clock }) {
    const end = clock.now + 5000;
    while (clock.now < end && !network.openCalls().some(({ resource }) => resource))
      await clock.advance(5);
  },

  async open(world) {
    if ((await tabsMayChange(world)) && world.openTabs().length < MAX_TABS) await world.openTab();
  },

  async duplicate(world, tab) {
    if (world.openTabs().length >= MAX_TABS) return;
    await world.openTab(tab);
    world.reach('a tab is duplicated');
  },

  /** A tab returns from another site, or is opened again, with the sessionStorage that it left with. */
  async comeBack(world) {
    const tab = world.away.pop();
    const hasCopy = world.openTabs().some(({ group }) => group === tab?.group);
    if (!hasCopy || world.openTabs().length >= MAX_TABS) return;
    const isMissed = ({ reply, endedAt }) => reply?.rotated && endedAt > tab.closedAt;
    if (world.network.calls.some(isMissed)) world.reach('a copy comes back after a refresh');
    await world.openTab(tab);
  },

  async close(world, tab) {
    await untilCopiesHaveCaughtUp(world);
    if (!(await tabsMayChange(world, tab))) return;
    world.closeTab(tab);
    world.away.push(Object.assign(tab, { closedAt: world.clock.now }));
    if (!world.openTabs().length) await world.openTab();
  },

  /** The page lives on with a new client, as on a hot reload. */
  async recreate(world, tab) {
    await untilCopiesHaveCaughtUp(world);
    if (!(await tabsMayChange(world, tab))) return;
    tab.gone = true;
    await world.clock.runIn(tab, tab.auth.dispose);
    await world.openTab(tab, tab.session);
  },
};

/** The app goes to its login page at once. */
async function leave(world, tab) {
  const { owner } = world.tasks.at(-1);
  if (isEarly(tab.build) || world.storage.isBusy() || !(await tabsMayChange(world))) return;
  await world.clock.runIn(tab, () => world.emit(tab, 'pagehide'));
  const isItsRevocation = (call) => call.kind === 'revoke' && call.tab === tab;
  if (owner && !world.network.calls.some(isItsRevocation))
    world.violate('A page left with its logout unsent.');
  world.reach('a page leaves at its logout');
  world.closeTab(tab);
  await world.openTab();
}

/** False if that does not come, as when every refresh hangs. */
async function comesToRest(world) {
  const isBusy = ({ state, unheard }) => state.isRefreshing || unheard.size;
  for (let count = 0; count < 10; count++) {
    await world.clock.advance(2 * OLD_NEWS_MS);
    if (!world.network.openCalls().length && !world.openTabs().some(isBusy)) return true;
  }
  return false;
}

async function runOldCode(world, command) {
  if (!(await comesToRest(world))) return;
  await world.clock.runIn(world.oldTab, () => {
    world.log('>', command);
    OLD_RELEASE[command.do](world, (login) => act(world, world.oldTab, login));
  });
  world.oldCodeRanAt = world.clock.now;
  await world.clock.advance(MAX_LAG_MS + 1);
}

async function keepHumanPace(world, tab, command) {
  const { actions, clock, setup } = world;
  const last = actions.at(-1);
  if (!last) return;
  if (world.oldCodeRanAt)
    await clock.advance(Math.max(world.oldCodeRanAt + OLD_NEWS_MS - clock.now, 0));
  await untilCopiesHaveCaughtUp(world);
  if (setup.store === 'remember') await untilAllHaveHeard(world);
  const mayLoseMark =
    setup.httpOnly &&
    command.do === 'logout' &&
    last.login &&
    actions.some((action) => !action.login && action.tab !== tab);
  const mayMissCopy = setup.mirror && command.do === 'logout' && last.login && last.tab !== tab;
  const gapMs = mayLoseMark || mayMissCopy ? MAX_LAG_MS + 1 : last.tab === tab ? 0 : TAB_SWITCH_MS;
  await clock.advance(Math.max(last.at + gapMs - clock.now, 0));
}

/** Waits for `afterMs`, then carries the command out. `tab` counts round the open tabs. */
export async function perform(world, { afterMs = 0, tab: index = 0, ...command }: any) {
  await world.clock.advance(afterMs);
  if (command.do in OLD_RELEASE) return runOldCode(world, command);
  const tabs = world.openTabs();
  const tab = tabs[index % tabs.length];
  if (/^log(in|out)$/.test(command.do)) await keepHumanPace(world, tab, command);
  world.clock.tab = tab;
  world.log('>', command);
  const inTab = IN_A_TAB[command.do];
  if (!inTab) return AROUND_THE_TABS[command.do](world, tab, command);
  await world.clock.runIn(tab, () => inTab(world, tab, command));
  if (command.do === 'logout' && world.setup.atLogout === 'leaves') await leave(world, tab);
}
