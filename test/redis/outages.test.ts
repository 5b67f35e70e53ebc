import { expect, it, vi } from 'vitest';
import { deriveKey, scopeOf } from '../../src/server/peers/keys.js';
import { createSite, replica } from '../server/peers-support.js';
import { API, failure, times } from '../support/client.js';
import { connect, eventually, needsRedis, startCluster, startRedis } from './redis-server.js';

needsRedis();
vi.setConfig({ testTimeout: 90_000 });

it.each([
  ['node-redis cluster', 'kill'],
  ['node-redis cluster', 'freeze'],
  ['ioredis cluster', 'freeze'],
])('%s goes on with the other shards when we %s one master', async (client, fail) => {
  // By default, a cluster that has lost a shard closes the others too after 15 seconds.
  const [first, , last] = await startCluster({ 'cluster-require-full-coverage': 'no' });
  const peers = [];
  while (peers.length < 2) peers.push(replica({ redis: await connect(client, first.url) }));
  const { backend, login, request } = createSite();
  const cookies = { lost: [], kept: [] };
  while (cookies.lost.length < 2 || cookies.kept.length < 10) {
    const cookie = await login(backend.signIn());
    const { id } = await deriveKey(scopeOf(API, '/refresh'), cookie.refreshToken);
    const slot = await first.admin.cluster('KEYSLOT', id);
    cookies[slot >= last.firstSlot ? 'lost' : 'kept'].push(cookie);
  }

  await last[fail]();
  for (const [index, each] of peers.entries()) {
    const { auth, onError } = request(each, cookies.lost[index]);
    await auth.refresh();
    expect(onError.mock.calls).toMatchObject([[{ code: 'ERR_STORE_FAILED' }]]);
  }
  // A successor may belong to the lost shard, so these have none: what is shared is the call.
  backend.on('/refresh', { body: { accessToken: 'next' } });
  const before = backend.refreshes;
  const requests = cookies.kept.flatMap((cookie) => peers.map((each) => request(each, cookie)));
  await Promise.all(requests.map(({ auth }) => auth.refresh()));
  expect({
    refreshes: backend.refreshes - before,
    reported: requests.flatMap(({ onError }) => onError.mock.calls),
  }).toEqual({ refreshes: cookies.kept.length, reported: [] });
});

it.each(['get', 'set', 'pttl'])(
  'names Redis, and goes on alone, if its ACL lacks %s',
  async (name) => {
    const { url, admin } = await startRedis();
    const peers = replica({ redis: await connect('node-redis', url), graceMs: 1000 });
    await admin.call('acl', 'setuser', 'default', `-${name}`);
    const { backend, login, request } = createSite();
    const cookie = await login();
    const requests = times(3, () => request(peers, cookie));
    await Promise.all(requests.map(({ auth }) => auth.refresh()));
    expect(backend.refreshes).toBe(1);
    const [[error]] = requests.flatMap(({ onError }) => onError.mock.calls);
    expect(error.message).toMatch(/^Redis failed \(.*(can't run|NOPERM|no permissions)/);
  },
);

it('ignores a result that ioredis has sent after graceMs, once it had reconnected', async () => {
  const server = await startRedis();
  const redis = await connect('ioredis', server.url, { maxRetriesPerRequest: null });
  const { backend, login, rotate } = createSite();
  const [cookie, graceMs] = [await login(), 10_000];
  const { arrived, release } = backend.hold('/refresh');
  const rotating = rotate(replica({ redis, graceMs }), cookie);
  await arrived;
  await server.kill();
  release();
  await rotating;

  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + graceMs });
  try {
    await server.start();
    await eventually(async () => expect(await server.admin.keys('*:rotation')).toHaveLength(1));
    const other = replica({ redis: await connect('node-redis', server.url), graceMs });
    expect((await failure(rotate(other, cookie))).code).toBe('ERR_SESSION_EXPIRED');
  } finally {
    vi.useRealTimers();
  }
});
