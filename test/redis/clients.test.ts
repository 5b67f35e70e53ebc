import fc from 'fast-check';
import { RESP_TYPES } from 'redis';
import { expect, it, onTestFinished, vi } from 'vitest';
import { connectPeers } from '../../examples/recipes/servers/peers.js';
import { connectionTo } from '../../src/server/peers/redis-connection.js';
import { createRedisSteps } from '../../src/server/peers/redis-steps.js';
import { createFakeRedis } from '../server/peers-fake-redis.js';
import { createSite, replica, SHARED } from '../server/peers-support.js';
import { times } from '../support/client.js';
import { connect, eventually, needsRedis, startCluster, startRedis } from './redis-server.js';

needsRedis();
vi.setConfig({ testTimeout: 90_000 });

async function expectOneRefreshEach(peers, userCount = 3) {
  const { backend, login, request } = createSite();
  const cookies = await Promise.all(times(userCount, (i) => login(backend.signIn(`user ${i}`))));
  backend.expire();
  const requests = cookies.flatMap((cookie) => peers.map((each) => request(each, cookie)));
  const users = await Promise.all(requests.map(({ user }) => user()));
  expect(users).toEqual(times(userCount, (i) => peers.map(() => `user ${i}`)).flat());
  expect(requests.flatMap(({ onError }) => onError.mock.calls)).toEqual([]);
  expect(backend.refreshes).toBe(userCount);
}

it("works by the manual's set-up", async () => {
  onTestFinished(() => void delete globalThis[SHARED]);
  const { url } = await startRedis();
  const { redis, peers } = await connectPeers(url);
  onTestFinished(() => redis.destroy());
  await expectOneRefreshEach([peers, replica({ redis: await connect('ioredis', url) })]);
});

it('works with either protocol, bytes for strings, and a prefix for keys', async () => {
  const { url, admin } = await startRedis();
  const keyPrefix = 'shop:';
  const asBytes = { [RESP_TYPES.BLOB_STRING]: Buffer, [RESP_TYPES.NUMBER]: String };
  const clients = [
    await connect('node-redis', url, { keyPrefix, RESP: 2 }),
    (await connect('node-redis', url, { keyPrefix, RESP: 3 })).withTypeMapping(asBytes),
    await connect('ioredis', url, { keyPrefix, protocol: 2, stringNumbers: true }),
    await connect('ioredis', url, { keyPrefix, protocol: 3, enableAutoPipelining: true }),
  ];
  await expectOneRefreshEach(clients.map((redis) => replica({ redis })));
  expect(await admin.keys('shop:axios-auth-client:*:rotation')).toHaveLength(3);
});

it('works on a cluster, with the cluster client of each library', async () => {
  const nodes = await startCluster();
  const peers = [];
  for (const client of ['node-redis cluster', 'ioredis cluster']) {
    peers.push(replica({ redis: await connect(client, nodes[0].url) }));
  }
  await expectOneRefreshEach(peers, 30);
  for (const { admin } of nodes) expect(await admin.keys('*:rotation')).not.toEqual([]);
});

it('leaves no key behind', async () => {
  const { url, admin } = await startRedis();
  const peers = replica({ redis: await connect('node-redis', url), graceMs: 1000 });
  const { login, request, rotate } = createSite();
  await request(peers, await rotate(peers, await login())).auth.logout();
  expect(await admin.info('commandstats')).toMatch('cmdstat_set:');
  await eventually(async () =>
    expect([await admin.keys('*'), peers.entries.size]).toEqual([[], 0]),
  );
});

it.each([
  ['text that never expires', (admin, key) => admin.set(key, 'damaged')],
  ['bytes for a year', (admin, key) => admin.set(key, Buffer.from([0xff, 0, 0xfe]), 'EX', 3e7)],
  [
    'another type',
    (admin, key) => admin.multi().del(key).hset(key, 'a', 'b').expire(key, 4).exec(),
  ],
])('ignores and replaces keys that hold %s', async (_what, damage) => {
  const { url, admin } = await startRedis();
  const redis = await connect('ioredis', url);
  await expectOneRefreshEach([replica({ redis })], 1);
  const [rotation] = await admin.keys('*:rotation');
  await eventually(async () =>
    expect(await admin.get(rotation.replace(/rotation$/, 'lease'))).toBe('free'),
  );
  for (const name of ['lease', 'rotation', 'attempt', 'logout']) {
    await damage(admin, rotation.replace(/rotation$/, name));
  }
  // A new backend issues the same tokens again.
  await expectOneRefreshEach(
    times(2, () => replica({ redis })),
    1,
  );
});

it.each([
  ['out of memory', ['config', 'set', 'maxmemory', '1']],
  ['closed to scripts', ['acl', 'setuser', 'default', '-eval']],
])('goes on alone when Redis is %s', async (_how, [name, ...args]) => {
  const { url, admin } = await startRedis();
  const peers = replica({ redis: await connect('node-redis', url), graceMs: 1000 });
  await admin.call(name, ...args);
  const { backend, login, request } = createSite();
  const cookie = await login();
  const requests = times(3, () => request(peers, cookie));
  await Promise.all(requests.map(({ auth }) => auth.refresh()));
  expect(backend.refreshes).toBe(1);
  const [[error]] = requests.flatMap(({ onError }) => onError.mock.calls);
  expect(error.message).toMatch(/^Redis failed \(.*(OOM|NOPERM)/);
});

it("agrees with the quick tests' fake", async () => {
  const { url } = await startRedis();
  const [real, fake] = [await connect('node-redis', url), createFakeRedis().connect()].map(
    (client) => createRedisSteps(connectionTo(client), 30_000),
  );
  const holder = fc.constantFrom('one', 'two');
  const kind = fc.constantFrom('rotation', 'attempt', 'logout');
  const value = fc.record({ generation: fc.nat(), writtenAt: fc.constant(Date.now() + 60_000) });
  const entry = fc.record({ kind, value });
  const step = fc.oneof(
    fc.tuple(fc.constant('claim'), holder, fc.boolean()),
    fc.tuple(fc.constant('release'), holder),
    fc.tuple(fc.constant('mark'), fc.constant(60_000)),
    fc.tuple(fc.constant('write'), entry, fc.constant(60_000)),
  );
  let count = 0;
  const agree = fc.asyncProperty(fc.array(step), async (steps) => {
    const key = { id: `${count++}`, secret: new Uint8Array(32) };
    for (const [name, ...args] of steps) {
      const after = [real, fake].map(async (redis) => {
        await redis[name](key, ...args);
        const snapshot = await redis.read(key);
        return JSON.stringify(snapshot, (field, value) => (field === 'leftMs' ? value > 0 : value));
      });
      expect(await after[0]).toBe(await after[1]);
    }
  });
  await fc.assert(agree, { seed: 1, numRuns: 100 });
});
