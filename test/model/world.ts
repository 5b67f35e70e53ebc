import axios from 'axios';
import * as current from 'axios-auth-client';
import { loadReleased, RELEASES } from '../support/released.js';
import { isEarly, isReleased, MAX_LAG_MS } from './assumptions.js';
import { createClock, cycle } from './clock.js';
import { checkUser } from './extras.js';
import { checkPrivacy, groupFor } from './groups.js';
import { createLocks } from './locks.js';
import { helpersFor } from './mirror.js';
import { API, createNetwork, FILES } from './network.js';
import { checkBroadcast, checkSessionEnd, checkState } from './promises.js';
import { createServer } from './server.js';
import { createStorage } from './storage.js';

const BUILDS = { new: current };
for (const commit of RELEASES) BUILDS[commit] = await loadReleased(commit);

const isOfStartOrEnd = ({ data }) => data.ended || data.restored || !data.generation;

/** One device with its tabs, one server, and a record of all that passes between them. */
export function createWorld(schedule) {
  const { setup, builds = [], delays = [], lags = [], storeDelays = [], fates = [] } = schedule;
  const nextBuild = cycle(builds, 'new');
  const clock = createClock();
  const nextLag = cycle(lags, 1);
  let seed = setup.seed ?? 1;

  const world: any = {
    setup,
    clock,
    hasEarlyTabs: builds.some(isEarly),
    hasReleasedTabs: builds.some(isReleased),
    tabs: [],
    channels: new Set(),
    /** The user's logins and logouts. */
    actions: [],
    requests: [],
    /** Calls of the client's own methods. */
    tasks: [],
    /** What the client gave the app to log. */
    logged: [],
    /** Closed tabs whose sessionStorage may come back. */
    away: [],
    /** When old code spent each token. */
    spentByOldCode: new Map(),
    violations: [],
    reached: new Set(),
    trace: [],

    random: () => (seed = (seed * 48_271) % 2_147_483_647) / 2_147_483_647,
    reach: (state) => world.reached.add(state),
    log: (...what) => world.trace.push([clock.now, clock.tab?.name ?? '', ...what]),
    violate(what) {
      world.violations.push(what);
      world.log(`VIOLATION: ${what}`);
    },
    onStored: (text) => checkPrivacy(world, text),
    openTabs: () => world.tabs.filter(({ gone }) => !gone),
    isSessionChanging: () =>
      clock.now <= world.statusChangedAt + MAX_LAG_MS ||
      clock.now <= world.actions.at(-1)?.at + MAX_LAG_MS ||
      world.openTabs().some(({ state }) => state.status === 'loading' && state.isRefreshing) ||
      world.openTabs().some(({ unheard }) => [...unheard].some(isOfStartOrEnd)),

    emit(tab, type, event = {}) {
      if (type === 'online') tab.onlineAt = clock.now;
      for (const own of tab.listeners) if (own.type === type) own.listener({ type, ...event });
    },

    broadcast(sender, data) {
      if (typeof data === 'string') return greet(world, sender, data);
      // A loop is cut where it is found, so that the schedule can end and be reported.
      if (!checkBroadcast(world, sender.tab, data)) return;
      for (const channel of world.channels) {
        if (channel === sender || channel.name !== sender.name) continue;
        const { tab } = channel;
        const dueAt = Math.max(tab.messageDueAt.get(sender.tab) ?? 0, clock.now + nextLag());
        const message = { data: { ...data }, sentAt: clock.now };
        tab.messageDueAt.set(sender.tab, dueAt);
        tab.unheard.add(message);
        clock.after(dueAt - clock.now, tab, () => {
          tab.unheard.delete(message);
          world.log(`hears from ${sender.tab.name}`);
          if (!world.channels.has(channel)) return;
          checkPrivacy(world, JSON.stringify(data), tab);
          world.reach(`a ${tab.build} tab hears from a ${sender.tab.build} one`);
          channel.onmessage?.(message);
        });
      }
    },

    /** A tab of the app's own earlier release, with no client. */
    openOldTab() {
      const view = new Map(world.storage.disk);
      world.oldTab = { name: 'old', gone: true, view, listeners: [] };
      world.tabs.push(world.oldTab);
    },

    /** @param source The tab whose sessionStorage it starts with. */
    async openTab(source?, session = new Map(source?.session)) {
      const tab = {
        session,
        group: groupFor(world, session, source),
        remembers: !!setup.hasOldCode,
        /** Those whose tokens it may have, although they are not remembered. */
        logins: new Set(source?.logins),
        name: `tab${world.tabs.length}`,
        build: nextBuild(),
        openedAt: clock.now,
        view: new Map(world.storage.disk),
        listeners: [],
        messageDueAt: new Map(),
        unheard: new Set(),
        broadcasts: new Map(),
        ends: [],
        /** When it first showed each access token, by its `jti`. */
        accessTokensSeenAt: new Map(),
      };
      world.tabs.push(tab);
      await clock.runIn(tab, () => startApp(world, tab));
      return tab;
    },

    closeTab(tab) {
      tab.gone = tab.closed = true;
      world.locks.dropAllOf(tab);
      for (const channel of world.channels) if (channel.tab === tab) channel.close();
    },
  };
  world.server = createServer(world);
  world.locks = createLocks(world);
  world.storage = createStorage(world, nextLag, cycle(storeDelays, 1));
  world.network = createNetwork(world, cycle(delays, 10), cycle(fates, 'fine'));
  return world;
}

/** A mirror's greeting is at the others before any write of its tab, which follows a call. */
function greet({ channels, clock }, sender, data) {
  for (const channel of channels) {
    if (channel === sender || channel.name !== sender.name) continue;
    clock.after(0, channel.tab, () => channels.has(channel) && channel.onmessage({ data }));
  }
}

function storeFor(world, tab, library) {
  const store = plainStoreFor(world, tab, library);
  const isMirrored = world.setup.mirror && !isReleased(tab.build);
  return isMirrored ? library.createMirroredStore(store, helpersFor(world)) : store;
}

function plainStoreFor({ setup, storage }, tab, library) {
  if (setup.store === 'session') return library.createSessionStorageStore();
  if (setup.store.startsWith('remember')) {
    const create = library.createRememberMeStore;
    // The box says what the user meant only in the tab that logs in, and only then.
    const remember = () => tab.remembers;
    return create ? create({ remember }) : library.createLocalStorageStore();
  }
  if (setup.store === 'async') return library.createStorageStore(storage.async);
  return setup.store === 'local' ? library.createLocalStorageStore() : library.createMemoryStore();
}

function tokensIn({ headers }) {
  const [accessToken, refreshToken] = [headers.get('x-token'), headers.get('x-refresh-token')];
  return refreshToken ? { accessToken, refreshToken } : accessToken;
}

/** The app in one tab: an instance with code of its own on both sides of the client's. */
function startApp(world, tab) {
  const { setup, network, requests } = world;
  const library = BUILDS[tab.build];
  world.log(`opens with the ${tab.build} build`);
  const api = axios.create({ baseURL: API, adapter: network.adapter });

  function intercept() {
    api.interceptors.request.use((config) => {
      requests[config.data].runs.request++;
      return config;
    });
    api.interceptors.response.use(
      (response) => {
        requests[response.config.data].runs.response++;
        return response;
      },
      (error) => {
        requests[error.config.data].runs.response++;
        throw error;
      },
    );
  }

  intercept();
  const auth = library.createAuthClient(api, {
    refresh: '/refresh',
    revoke: '/revoke',
    store: storeFor(world, tab, library),
    httpOnly: setup.httpOnly,
    autoRefresh: setup.autoRefresh,
    tokensFromResponse: setup.tokensFromResponse ? tokensIn : undefined,
    onSessionEnd(end) {
      checkSessionEnd(world, tab, end);
      if (setup.atLogout === 'clears' && end.reason === 'logout' && !world.hasEarlyTabs)
        world.storage.clear();
    },
    onError: (error) => world.logged.push(error),
  });
  intercept();

  const fetch = library.createAuthFetch(auth, { fetch: network.fetch });
  const filesApi = axios.create({ baseURL: FILES, adapter: network.adapter });
  const files =
    setup.httpOnly !== 'both' && library.attachAudience?.(auth, filesApi, { resource: 'files' });
  Object.assign(tab, { api, auth, fetch, files, filesApi });
  auth.subscribe((state) => {
    if (state.status !== tab.state?.status) world.statusChangedAt = world.clock.now;
    if (state.isRefreshing && !tab.state?.isRefreshing) {
      tab.refreshingSince = world.clock.now;
      tab.refreshingSinceTime = world.clock.deviceTime();
    }
    if (state.isRefreshing || tab.state?.isRefreshing) tab.refreshingSeenAt = world.clock.now;
    const id = state.claims?.jti;
    if (state.claims && !tab.accessTokensSeenAt.has(id))
      tab.accessTokensSeenAt.set(id, world.clock.now);
    tab.state = state;
    checkState(world, tab, state);
    checkUser(world, tab, state);
  });
}
