import axios from 'axios';
import { createCookieStore } from 'axios-auth-client';
import { serialize } from 'cookie';
import { expect, it, vi } from 'vitest';
import { createBackend, gate } from '../support/backend.js';
import { clientFor, times } from '../support/client.js';
import { eventually, needsRedis, startRedis } from './redis-server.js';
import { startReplica } from './start-replica.js';

needsRedis();
vi.setConfig({ testTimeout: 90_000 });

/** Two replicas on one Redis, one with each client library. */
async function startSite(clients = ['node-redis', 'ioredis']) {
  const backend = createBackend();
  const [redis, api] = [await startRedis(), await backend.listen()];
  const replicas = await Promise.all(
    clients.map((name) => startReplica('replica.mjs', name, redis.url, api)),
  );

  async function login(user = 'Ann') {
    const jar = new Map();
    const { auth } = clientFor(axios.create(), { store: createCookieStore({ jar }) });
    await auth.setSession(backend.signIn(user));
    backend.expire();
    return serialize('auth.session', jar.get('auth.session'));
  }

  /** Each user's requests go to both replicas at once. */
  async function expectOneRefreshEach(userCount) {
    const users = times(userCount, (index) => `user ${index}`);
    const cookies = await Promise.all(users.map((user) => login(user)));
    const before = backend.refreshes;
    const visits = cookies.flatMap((cookie) => times(4, (i) => replicas[i % 2].visit(cookie)));
    expect(await Promise.all(visits)).toMatchObject(
      users.flatMap((page) => times(4, () => ({ page, reported: [] }))),
    );
    expect([backend.refreshes - before, backend.reuses]).toEqual([userCount, 0]);
  }

  const [one, two] = replicas;
  const reconnected = () =>
    eventually(async () => {
      for (const { visit } of replicas) expect((await visit('', '/ping')).page).toBe('PONG');
    });
  return { backend, redis, one, two, login, expectOneRefreshEach, reconnected };
}

it('refreshes once for each of many users, and shows Redis no token', async () => {
  const { redis, one, login, expectOneRefreshEach } = await startSite();
  const { commands } = await redis.monitor();
  await expectOneRefreshEach(100);
  await one.visit(await login(), '/logout');
  await eventually(() =>
    expect(commands.some((it) => /^set,.*:logout,/i.test(it.join()))).toBe(true),
  );

  for (const seen of [commands.join('\n'), await redis.dump()]) {
    expect(seen).toContain(':rotation');
    const decoded = seen.match(/[\w-]{8,}/g).map((part) => Buffer.from(part, 'base64url'));
    expect([seen, ...decoded].join()).not.toMatch(/secret-(access|refresh)/);
  }
  for (const key of await redis.admin.keys('*')) {
    const leftMs = await redis.admin.pttl(key);
    expect(leftMs).not.toBe(-1);
    expect(leftMs).toBeLessThanOrEqual(30_000);
  }
});

it('gives the newest token for one that is two rotations old, and ends all at a logout', async () => {
  const { backend, one, two, login } = await startSite();
  const cookies = [await login()];
  for (let count = 0; count < 2; count++) {
    backend.expire();
    cookies.push((await one.visit(cookies.at(-1))).cookie);
  }
  const late = await two.visit(cookies[0]);
  expect(late).toMatchObject({ page: 'Ann', cookie: expect.stringContaining('secret-refresh-3') });

  await two.visit(cookies[1], '/logout');
  expect(backend.revoked).toEqual(['secret-refresh-3']);
  for (const cookie of cookies) {
    const ended = { page: 'ERR_SESSION_EXPIRED', cookie: 'auth.session=' };
    expect(await one.visit(cookie)).toMatchObject(ended);
  }
  expect([backend.refreshes, backend.reuses]).toEqual([2, 0]);
});

it('lets no refresh in flight undo a logout on another replica', async () => {
  const { backend, one, two, login } = await startSite();
  const cookie = await login();
  const { arrived, release } = backend.hold('/refresh');
  const visit = one.visit(cookie);
  await arrived;
  await two.visit(cookie, '/logout');
  release();
  expect(await visit).toMatchObject({ page: 'ERR_SESSION_CHANGED', cookie: 'auth.session=' });
  await eventually(() => expect(backend.revoked).toEqual(['secret-refresh-1', 'secret-refresh-2']));
});

it('passes the turn on when its holder is killed', async () => {
  const { backend, one, two, login } = await startSite();
  const cookie = await login();
  const arrival = gate();
  backend.once('/refresh', () => (arrival.open(), new Promise(() => {})));
  const lost = one.visit(cookie).catch(() => 'lost');
  await arrival.opened;
  const waiting = two.visit(cookie);
  await one.kill();
  expect([await lost, (await waiting).page, backend.reuses]).toEqual(['lost', 'Ann', 0]);
});

it('keeps the turn through a refresh that is slower than the lease', async () => {
  const { backend, redis, one, two, login } = await startSite(['ioredis', 'node-redis']);
  const [cookie, { claims }] = [await login(), await redis.monitor()];
  const { arrived, release } = backend.hold('/refresh');
  const visits = [one.visit(cookie)];
  await arrived;
  visits.push(two.visit(cookie));
  // The claim and six renewals, a second apart.
  await eventually(() => expect(claims().filter((id) => id === claims()[0])[6]).toBeDefined());
  release();
  expect(await Promise.all(visits)).toMatchObject([{ page: 'Ann' }, { page: 'Ann' }]);
  expect(backend.refreshes).toBe(1);
});

it.each([
  ['down', 'kill', 'start'],
  ['slow', 'freeze', 'thaw'],
])('signs nobody out while Redis is %s, and uses it again after', async (_how, fail, mend) => {
  const { backend, redis, one, two, login, expectOneRefreshEach, reconnected } = await startSite();
  await redis[fail]();
  const spent = [];
  for (const replica of [one, two]) {
    const cookie = await login();
    const visits = await Promise.all(times(5, () => replica.visit(cookie)));
    expect(visits).toMatchObject(times(5, () => ({ page: 'Ann', reported: ['ERR_STORE_FAILED'] })));
    spent.push(cookie);
  }
  expect(backend.refreshes).toBe(2);

  await redis[mend]();
  await reconnected();
  await eventually(async () => expect(await redis.admin.keys('*:rotation')).toHaveLength(2));
  expect((await one.visit(spent[1])).page).toBe('Ann');
  await expectOneRefreshEach(5);
});

it('spends a token once when Redis restarts during its refresh', async () => {
  const { backend, redis, one, two, login, reconnected } = await startSite();
  const [cookie, { claims }] = [await login(), await redis.monitor()];
  const { arrived, release } = backend.hold('/refresh');
  const holder = one.visit(cookie);
  await arrived;
  const waiter = two.visit(cookie);
  await eventually(() => expect(new Set(claims()).size).toBe(2));
  await redis.kill();
  await redis.start();
  await reconnected();
  release();

  expect((await holder).page).toBe('Ann');
  // If it missed Redis for a moment, it has failed and kept its cookie.
  const waited = await waiter;
  expect(['Ann', 'ERR_REFRESH_FAILED']).toContain(waited.page);
  expect((await two.visit(waited.cookie)).page).toBe('Ann');
  expect(backend.refreshes).toBe(1);
});
