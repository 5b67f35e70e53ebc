/*
 * Replicas that keep `sessions`, with a Redis or with the app's lock. It takes for granted that:
 *
 * - neither Redis nor the auth server's reply is lost, and no replica dies;
 * - the store is down for 20 s at most, and a call to it takes effect within 300 ms or never.
 */
import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { createFakeLock } from '../../server/peers-fake-lock.js';
import { createFakeRedis } from '../../server/peers-fake-redis.js';
import { finish, replica, useVirtualTime } from '../../server/peers-support.js';
import { createFakeSessions } from '../../server/sessions-support.js';
import { SECRET } from '../../server/site.js';
import { createBackend } from '../../support/backend.js';
import { advance, API } from '../../support/client.js';
import { cycle } from '../clock.js';
import { MAX_REFRESH_MS, TOKEN_LIFETIME_MS } from './assumptions.js';
import { BUILDS, builds, RELEASED } from './builds.js';
import { delay } from './redis.js';

const SCHEDULES = Number(process.env.SCHEDULES ?? 60);
const SEED = Number(process.env.SEED ?? 1);

const of = (weight, type, fields = {}) => ({
  weight,
  arbitrary: fc.record({ type: fc.constant(type), ...fields }),
});
const [user, at] = [fc.nat(1), fc.nat(2)];

const schedules = fc.record({
  by: fc.constantFrom('lock', 'redis'),
  builds,
  storeMs: fc.array(fc.nat(300), { maxLength: 5 }),
  refreshMs: fc.array(fc.oneof(fc.nat(200), fc.nat(MAX_REFRESH_MS)), { maxLength: 5 }),
  commands: fc.array(
    fc.oneof(
      of(10, 'visit', { user, at }),
      of(8, 'wait', { ms: fc.oneof(fc.nat(500), fc.nat(5000), fc.nat(2 * TOKEN_LIFETIME_MS)) }),
      of(4, 'expire'),
      of(2, 'edit', { user, at }),
      of(1, 'logout', { user, at }),
      of(2, 'fail', {
        how: fc.constantFrom('throws', 'hangs', 'takes no writes', 'has no lock'),
        ms: fc.nat(20_000),
      }),
    ),
    { minLength: 1, maxLength: 30, size: 'max' },
  ),
});

async function play({ by, builds, storeMs, refreshMs, commands }, reached: Set<string>) {
  const backend = createBackend({ lifetime: TOKEN_LIFETIME_MS / 1000 });
  const [sessions, redis, mutex] = [createFakeSessions(), createFakeRedis(), createFakeLock()];
  const [nextStoreMs, nextRefreshMs] = [cycle(storeMs, 0), cycle(refreshMs, 0)];
  let fault = { how: '', until: 0 };
  const faultNow = () =>
    Date.now() < fault.until ? (reached.add(`the store ${fault.how}`), fault.how) : '';
  let inFlight = 0;

  for (const name of ['get', 'set', 'delete']) {
    sessions.on(name, async (next) => {
      const how = faultNow();
      if (how === 'hangs') await new Promise(() => {});
      if (how === 'throws' || (how === 'takes no writes' && name !== 'get'))
        throw new Error('down');
      await delay(nextStoreMs());
      const result = next();
      return delay(nextStoreMs()).then(() => result);
    });
  }
  backend.on('/refresh', async (_, next) => {
    const answer = next();
    inFlight++;
    return delay(nextRefreshMs()).then(() => (inFlight--, answer));
  });
  const lock = (name, run) =>
    faultNow() === 'has no lock' ? Promise.reject(new Error('down')) : mutex.lock(name, run);
  const servers = builds.map((name) =>
    BUILDS[name].createServerAuth({
      axios: { baseURL: API, adapter: backend.adapter },
      refresh: '/refresh',
      secret: SECRET,
      sessions,
      peers: replica(by === 'lock' ? { lock } : { redis: redis.connect() }, BUILDS[name]),
    }),
  );
  const users: any[] = ['Ann', 'Bob'].map((name) => ({ name, cookies: new Map() }));
  const clientOf = ({ cookies }, index) =>
    servers[index].clientFor({ get: (name) => cookies.get(name) });
  for (const { name, cookies } of users) {
    const auth = await servers[0].clientFor({
      get() {},
      set: (key, value) => cookies.set(key, value),
    } as any);
    await finish(auth.setSession(backend.signIn(name)));
  }

  const wrong: string[] = [];
  const ACTS = {
    async visit(user, auth) {
      const { data, code } = await auth.axios.get('/me').catch((error) => error);
      reached.add(`a request ends in ${code ?? 'a page'}`);
      if (data && data.user !== user.name) wrong.push(`${user.name} was shown ${data.user}'s page`);
    },
    edit: (user, auth) =>
      auth.setUser(user.name).then(
        () => (user.wasEdited = true),
        () => {},
      ),
    logout(user, auth) {
      if (inFlight) reached.add('a logout overtakes a refresh');
      user.hasLoggedOut = true;
      return auth.logout();
    },
  };
  async function serve({ type, user: index, at }) {
    const user = users[index];
    const auth = await clientOf(user, at);
    await ACTS[type](user, auth);
    reached.add(`a ${builds[at]} replica serves`);
    if (auth.getState().status === 'anonymous' && !user.hasLoggedOut)
      wrong.push(`${user.name} was signed out`);
  }

  const requests = [];
  for (const command of commands) {
    if (command.type === 'wait') await advance(command.ms);
    else if (command.type === 'expire') backend.expire();
    else if (command.type !== 'fail') requests.push(serve(command));
    else if (!faultNow()) fault = { how: command.how, until: Date.now() + command.ms };
  }
  await finish(Promise.all(requests));
  await vi.runAllTimersAsync();
  await advance(60_000);

  for (const user of users) {
    const auth = await finish(clientOf(user, 0));
    const shown = await finish(
      auth.axios.get('/me').then(
        ({ data }) => data.user,
        () => 'nobody',
      ),
    );
    if (shown !== (user.hasLoggedOut ? 'nobody' : user.name))
      wrong.push(`${user.name} ends up as ${shown}`);
    if (user.wasEdited && !user.hasLoggedOut && !auth.getState().user)
      wrong.push(`${user.name}'s edit was undone`);
  }
  await vi.runAllTimersAsync();
  if (backend.reuses) wrong.push('a token was spent twice');
  if (mutex.held.size) wrong.push('a lock is still held');
  return wrong;
}

test(
  `stored sessions are neither lost nor revived in ${SCHEDULES} schedules`,
  { timeout: 60_000 + SCHEDULES * 500 },
  async () => {
    useVirtualTime();
    // Replicas would not share what one process notes of a logout.
    const ENDED = Symbol.for('axios-auth-client.ended');
    globalThis[ENDED] = { add: () => new Set(), has: () => false };
    onTestFinished(() => void delete globalThis[ENDED]);
    const random = vi.spyOn(Math, 'random');
    const reached = new Set<string>();
    const holds = fc.asyncProperty(schedules, async (schedule) => {
      let state = 1;
      random
        .mockReset()
        .mockImplementation(() => (state = (state * 48_271) % 2_147_483_647) / 2_147_483_647);
      expect(await play(schedule, reached)).toEqual([]);
    });
    await fc.assert(holds, { numRuns: SCHEDULES, seed: SEED, unbiased: true });
    expect([...reached]).toEqual(
      expect.arrayContaining([
        ...['throws', 'hangs', 'takes no writes', 'has no lock'].map((how) => `the store ${how}`),
        ...['a page', 'ERR_STORE_FAILED', 'ERR_REFRESH_FAILED'].map(
          (end) => `a request ends in ${end}`,
        ),
        'a logout overtakes a refresh',
        ...['new', ...RELEASED].map((name) => `a ${name} replica serves`),
      ]),
    );
  },
);
