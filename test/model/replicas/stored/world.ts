import { vi } from 'vitest';
import { finish, replica } from '../../../server/peers-support.js';
import { createFakeSessions } from '../../../server/sessions-support.js';
import { SECRET } from '../../../server/site.js';
import { advance, API } from '../../../support/client.js';
import { BUILDS } from '../builds.js';
import { createFailingRedis } from '../redis.js';
import { OVERLAP_MS } from './assumptions.js';
import { judge } from './promises.js';
import { createServer } from './server.js';
import { createStore } from './store.js';

const textOf = (cookies) => [...cookies].map((pair) => pair.join('=')).join('; ');

const jarOf = (cookies, takesCookies?): any => {
  const brought = new Map(cookies);
  const set = (name, value) => (value ? cookies.set(name, value) : cookies.delete(name));
  return { get: (name) => brought.get(name), set: takesCookies ? set : undefined };
};

/** Three replicas that share a store, two users, and a record of all that passes between them. */
function createWorld(schedule) {
  const { by, builds, users } = schedule;
  const beganAt = Date.now();
  const world: any = {
    by,
    builds,
    requests: [],
    looks: [],
    reached: new Set(),
    trace: [],
    users: ['Ann', 'Bob'].map((name, index) => ({
      ...users[index],
      name,
      cookies: new Map(),
      /** Calls of the store that have read or changed the user's record. */
      accesses: [],
      refreshes: [],
      /** Refresh tokens that came with a response. */
      rotations: [],
      revoked: [],
      refusals: [],
    })),
    reach: (state) => world.reached.add(state),
    log: (...what) => world.trace.push([Date.now() - beganAt, ...what].join(' ')),

    onWrite(user, write) {
      const { id, build, at } = write.request;
      world.log(`request ${id} on ${build} replica ${at} writes`, write.late ? 'late' : '');
      if (!user.hasRole && write.request.type !== 'edit') return;
      world.looks.push(look(world, user).then(({ state }) => (write.state = state)));
    },
  };
  const redis = (world.redis = createFailingRedis(schedule.redisMs, builds.length));
  world.store = createStore(world, schedule);
  world.server = createServer(world, schedule);
  world.peers = builds.map((name, at) =>
    replica(
      by === 'lock' ? { lock: world.store.lock } : { redis: redis.clients[at] },
      BUILDS[name],
    ),
  );
  return world;
}

function siteOf({ server }, build, { headers, ...options }: any) {
  const adapter = (config) =>
    server.adapter({ ...config, headers: config.headers.concat(headers) });
  return BUILDS[build].createServerAuth({
    axios: { baseURL: API, adapter },
    refresh: '/refresh',
    revoke: '/revoke',
    readReply: ({ user }) => ({ user }),
    tokensFromResponse: ({ headers }) => JSON.parse(headers.get('x-tokens')),
    secret: SECRET,
    ...options,
  });
}

/** What the store holds for a user now. It reads a copy, so that it changes nothing. */
async function look(world, { firstCookies }) {
  const sessions = createFakeSessions();
  for (const [key, entry] of world.store.entries) sessions.entries.set(key, entry);
  const site = siteOf(world, 'new', { sessions, peers: replica() });
  const auth = await site.clientFor(jarOf(firstCookies));
  return { state: auth.getState(), sessions };
}

/** A replica is its peers. Each request has a site of its own, so that its calls can be told apart. */
function begin(world, user, command) {
  const { builds, requests, store } = world;
  const wantsNew = command.path === '/rotating' && builds[command.at] !== 'new';
  const at = wantsNew ? builds.indexOf('new') : command.at;
  const request = { ...command, id: requests.length, user, at, build: builds[at] };
  requests.push(Object.assign(request, { startedAt: Date.now(), endedAt: Infinity }));
  const site = siteOf(world, request.build, {
    sessions: store.sessionsFor(request),
    peers: world.peers[at],
    headers: { 'x-request': request.id },
  });
  return { request, site };
}

async function signIn(world, user) {
  const sessions = createFakeSessions();
  const site = siteOf(world, world.builds[0], {
    sessions: user.isSealed ? undefined : sessions,
    peers: replica({}, BUILDS[world.builds[0]]),
  });
  const auth = await site.clientFor(jarOf(user.cookies, true));
  await auth.setSession(world.server.signIn(user));
  for (const [key, entry] of sessions.entries) world.store.entries.set(key, entry);
  user.firstCookies = new Map(user.cookies);
  const keys = (await look(world, user)).sessions.records();
  user.key = keys.find((key) => world.users.every((other) => other.key !== key));
}

const ACTS = {
  async visit(auth, { path }) {
    const { data, code } = await auth.axios.get(path).catch((error) => error);
    return { shown: data?.user, code };
  },
  edit: (auth, { id }) =>
    auth.setUser({ edit: id }).then(
      () => ({ isDone: true }),
      ({ code }) => ({ code }),
    ),
  logout: (auth) => auth.logout().then(() => ({ isDone: true })),
};

async function logOutByRoute(site, cookies) {
  const init = { method: 'POST', headers: { cookie: textOf(cookies) } };
  const { status } = await site.logoutRoute(new Request('https://site.example.com/logout', init));
  return { isDone: status === 204, code: status };
}

/** A logout leaves the browser its cookie, so that a session which comes back is seen. */
async function serve(world, user, command) {
  const { request, site } = begin(world, user, command);
  const { id, type, path = '', build, at } = request;
  request.bringsSealed = user.isSealed && textOf(user.cookies) === textOf(user.firstCookies);
  world.log(`request ${id}: ${user.name}'s ${type} ${path} on ${build} replica ${at}`);
  if (request.byRoute) Object.assign(request, await logOutByRoute(site, user.cookies));
  else {
    const auth = await site.clientFor(jarOf(user.cookies, request.takesCookies));
    Object.assign(request, await ACTS[type](auth, request), { state: auth.getState() });
  }
  world.log(`request ${id} ends`, request.code ?? '');
  return Object.assign(request, { endedAt: Date.now() });
}

/** Goes on a little before the reply to the user's next refresh arrives, if one is sent soon. */
async function untilReply({ refreshes }, { earlyMs }) {
  const { length } = refreshes;
  for (let count = 0; count < 20 && !refreshes[length]; count++) await advance(100);
  await advance(Math.max((refreshes[length]?.answeredAt ?? 0) - earlyMs - Date.now(), 0));
}

/** Plays one schedule, and gives the world as it is left, with its `violations`. */
export async function play(schedule) {
  const world = createWorld(schedule);
  const { users, store, server } = world;
  for (const user of users) await finish(signIn(world, user));

  const serving = [];
  for (const scene of schedule.scenes) {
    const user = users[scene.user];
    for (const command of scene.commands) {
      const { type, how = '', ms = '' } = command;
      if (type in ACTS) serving.push(serve(world, user, command));
      else world.log('>', type, how, ms);
      if (type === 'wait') await advance(ms);
      if (type === 'await the reply') await untilReply(user, command);
      if (type === 'expire') server.expire();
      if (type === 'fail') store.fail(command);
      if (type === 'delay a write') store.delayNextWrite(user, ms);
    }
  }
  await finish(Promise.all(serving));
  store.delayNextWrite();
  await vi.runAllTimersAsync();

  // By now each access token has expired, and so has each refresh token that a response replaced.
  await advance(Math.max(store.troubleEndsAt() - Date.now(), 0) + OVERLAP_MS + 15_000);
  for (const user of users) {
    user.atRest = (await finish(look(world, user))).state;
    user.probe = await finish(serve(world, user, { type: 'visit', path: '/me', at: 0 }));
  }
  await vi.runAllTimersAsync();
  await finish(Promise.all(world.looks));
  return Object.assign(world, { violations: judge(world) });
}
