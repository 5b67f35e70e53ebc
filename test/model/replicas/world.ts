import axios from 'axios';
import { vi } from 'vitest';
import { deriveKey } from '../../../src/server/peers/keys.js';
import { replica, storeOf } from '../../server/peers-support.js';
import { createBackend } from '../../support/backend.js';
import { advance, API } from '../../support/client.js';
import { cycle } from '../clock.js';
import { FOLLOW_UP_MS, GRACE_MS, MAX_REQUEST_MS, TOKEN_LIFETIME_MS } from './assumptions.js';
import { BUILDS } from './builds.js';
import { createFailingRedis, delay } from './redis.js';

const SCOPE = JSON.stringify([API, '/refresh']);
const PROMPT = { thereMs: 0, backMs: 0, isDropped: false };

/** Two users, three replicas and a strict auth server. It gives what went wrong, and what happened. */
export async function play(schedule) {
  const [violations, reached] = [[] as string[], new Set<string>()];
  const start = Date.now();
  const violate = (what) => violations.push(`${what}, at ${Date.now() - start} ms`);
  const redis = createFailingRedis(schedule.redisLagMs, 3);
  const builds = schedule.builds.map((name) => BUILDS[name]);
  const replicas = redis.clients.map((client, index) =>
    replica({ redis: client, graceMs: GRACE_MS }, builds[index]),
  );
  const backend = createBackend({ lifetime: TOKEN_LIFETIME_MS / 1000 });
  const users: any[] = ['Ann', 'Bob'].map((name) => ({ name, inFlight: 0 }));
  const tokens = new Map<string, any>();
  const nextRefresh = cycle([...schedule.refreshes, { fate: 'served', ms: 0 }], undefined);
  const isExcused = (from, to = Date.now()) => !schedule.isSticky && redis.hasFailed(from, to);

  function issue(user, reply) {
    tokens.set((user.newest = reply.refreshToken), { user });
    return reply;
  }

  async function judgeReuse(refreshToken, spender) {
    const { user, spentBy, spentAt } = tokens.get(refreshToken);
    if (user.isLost || user.loggedOutAt) return;
    const { id } = await deriveKey(SCOPE, refreshToken);
    const couldKnow = spender === spentBy || redis.clients[spender].successorsShown.has(id);
    if (couldKnow || !isExcused(spentAt)) violate(`${refreshToken} was spent twice`);
    reached.add('two replicas spend a token while Redis fails');
    user.isLost = true;
  }

  backend.on('/refresh', async ({ json: { refreshToken }, headers }, next) => {
    const { fate, ms } = nextRefresh();
    reached.add(`a refresh is ${fate}`);
    if (fate !== 'served') return fate === 'busy' ? { status: 503 } : 'drop';
    const token = tokens.get(refreshToken);
    const spender = Number(headers.replica);
    reached.add(`a ${schedule.builds[spender]} replica refreshes`);
    if (token.spentAt) await judgeReuse(refreshToken, spender);
    const answer = next();
    if (answer.body) {
      Object.assign(token, { spentBy: spender, spentAt: Date.now() });
      issue(token.user, answer.body);
      if (ms > 5000) reached.add('a refresh is slower than its lease');
      if (redis.hasFailed(Date.now(), Date.now())) reached.add('a token rotates while Redis fails');
    }
    token.user.inFlight++;
    await delay(ms);
    token.user.inFlight--;
    return answer;
  });
  // Like many real servers, this one takes no notice of a token that is spent.
  backend.on('/revoke', ({ json: { refreshToken } }, next) =>
    tokens.get(refreshToken).spentAt ? { status: 204 } : next(),
  );

  function clientOn(index, cookie) {
    const store = storeOf(cookie);
    const api = axios.create({ baseURL: API, adapter: backend.adapter });
    const http = axios.create({ ...api.defaults, headers: { replica: index } } as any);
    const options = { refresh: '/refresh', revoke: '/revoke', peers: replicas[index] };
    return { store, auth: builds[index].createAuthClient(api, { ...options, store, http }) };
  }

  async function render(user, auth) {
    const { data, code, message } = await auth.axios.get('/me').catch((error) => error);
    reached.add(`a request ends in ${code ?? 'a page'}`);
    if (data && data.user !== user.name) violate(`${user.name} was shown ${data.user}'s page`);
    if (/took over/.test(message)) user.hasTimedOut = true;
    return !!data;
  }

  async function logOut(user, auth) {
    if (user.inFlight) reached.add('a logout overtakes a refresh');
    user.loggedOutAt ??= Date.now();
    await auth.logout();
    return true;
  }

  let open = 0;
  async function send(user, trip, handle) {
    const sent = user.cookie;
    if (!sent) return;
    open++;
    await delay(trip.thereMs);
    const arrivedAt = Date.now();
    const { auth, store } = clientOn(schedule.isSticky ? 0 : trip.replica, sent);
    if (tokens.get(sent.refreshToken).spentAt) reached.add('a spent token arrives');
    const isServed = await handle(user, auth);
    const cookie = store.record;
    auth.dispose();
    if (Date.now() - arrivedAt > MAX_REQUEST_MS) violate('a request took too long');
    if (!cookie && !user.loggedOutAt && !user.isLost) violate(`${user.name} was signed out`);
    if (cookie?.generation > sent.generation + 1) reached.add('a token skips a generation');

    await delay(trip.backMs);
    const isSet = cookie !== sent;
    const isOlder = isSet && cookie?.generation < user.cookie?.generation;
    if (isSet && !trip.isDropped) user.cookie = cookie;
    if (isSet)
      reached.add(`a new cookie ${trip.isDropped ? 'is lost' : isOlder ? 'is late' : 'lands'}`);
    if ((trip.isDropped || isOlder || !isServed) && !user.loggedOutAt && !user.isLost) {
      await delay(FOLLOW_UP_MS);
      await send(user, { ...PROMPT, replica: (trip.replica + 1) % 3 }, render);
    }
    open--;
  }

  async function drain() {
    await vi.runAllTimersAsync();
    if (open) violate('a request hangs');
  }

  for (const user of users) {
    const { auth, store } = clientOn(0, null);
    await auth.setSession(issue(user, backend.signIn(user.name)));
    user.cookie = store.record;
    auth.dispose();
  }

  for (const command of schedule.commands) {
    const user = users[command.user];
    if (command.type === 'wait') await advance(command.ms);
    if (command.type === 'refuse access tokens') backend.expire();
    if (command.type === 'logout') void send(user, command.trip, logOut);
    if (command.type === 'visit') for (const trip of command.trips) void send(user, trip, render);
    if (command.type === 'redis fails' && !schedule.hasSoundRedis) {
      reached.add(`Redis ${command.how}`);
      redis.fail(command);
    }
  }
  await drain();

  // Long after, each cookie must still be good for a refresh, and no token of a logout may be.
  await advance(GRACE_MS);
  for (const user of users.filter(({ isLost }) => !isLost)) {
    const { loggedOutAt: at, newest, hasTimedOut } = user;
    if (!at) void send(user, { ...PROMPT, replica: 0 }, render);
    else if (backend.revoked.includes(newest)) reached.add('a logout revokes the newest token');
    else if (!hasTimedOut && !isExcused(at - GRACE_MS, at + GRACE_MS)) {
      violate(`${newest} outlived its logout`);
    }
  }
  await drain();
  await advance(GRACE_MS);
  const left = redis.liveKeys().concat(replicas.flatMap(({ entries }) => [...entries.keys()]));
  if (left.length) violate(`${left} is left over`);
  return { violations, reached };
}
