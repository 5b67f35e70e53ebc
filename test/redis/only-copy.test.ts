// Two real processes keep their sessions in the Redis that also gives them their turns.
import { once } from 'node:events';
import { createServer } from 'node:net';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { createBackend, gate } from '../support/backend.js';
import { times } from '../support/client.js';
import { eventually, needsRedis, startRedis } from './redis-server.js';
import { startReplica } from './start-replica.js';

needsRedis();
vi.setConfig({ testTimeout: 120_000 });

async function startSite(userCount) {
  const backend = createBackend();
  const redis = await startRedis({ appendonly: 'yes' });
  const args = ['stored-replica.mjs', redis.url, await backend.listen()] as const;
  const replicas = await Promise.all(times(2, () => startReplica(...args)));
  const users = [];
  for (const name of times(userCount, (index) => `user ${index}`)) {
    const login = `/login?${new URLSearchParams(backend.signIn(name))}`;
    users.push({ name, cookie: (await replicas[0].visit('', login)).cookie });
  }
  backend.expire();

  /** Each user sends a request to both replicas at once. Gives what came in place of their pages. */
  async function visitAll() {
    const visits = users.flatMap(({ name, cookie }) =>
      replicas.map(async ({ visit }) => ({ name, ...(await visit(cookie)) })),
    );
    return (await Promise.all(visits)).flatMap(({ name, page }) => (page === name ? [] : page));
  }

  async function expectAllKept() {
    await eventually(async () => expect(await visitAll()).toEqual([]));
    backend.expire();
    await eventually(async () => expect(await visitAll()).toEqual([]));
    expect([backend.refreshes, backend.reuses]).toEqual([2 * userCount, 0]);
  }
  return { backend, redis, visitAll, expectAllKept };
}

/** Each makes Redis fail, and gives the way to mend it. */
const FAULTS = {
  async 'is full'({ admin }) {
    await admin.config('SET', 'maxmemory', '1');
    return () => admin.config('SET', 'maxmemory', '0');
  },
  async 'is demoted'({ admin }) {
    const silentMaster: any = createServer().listen(0, '127.0.0.1');
    await once(silentMaster, 'listening');
    onTestFinished(() => void silentMaster.close());
    await admin.replicaof('127.0.0.1', silentMaster.address().port);
    return () => admin.replicaof('NO', 'ONE');
  },
  async 'stalls for two seconds'({ admin }) {
    await admin.call('client', 'pause', 2000, 'write');
    return () => admin.set('waits for the pause', 1);
  },
  async 'restarts with its data'({ kill, start }) {
    await kill();
    return start;
  },
};

describe.each(Object.entries(FAULTS))('when Redis %s', (how, fail) => {
  const USERS = 5;

  it('no refresh begins without a turn, and no session is lost', async () => {
    const { backend, redis, visitAll, expectAllKept } = await startSite(USERS);
    const mend = await fail(redis);
    const visits = visitAll();
    // In the other two, commands only wait until Redis is back.
    if (how.startsWith('is')) {
      expect(await visits).toEqual(times(2 * USERS, () => 'ERR_REFRESH_FAILED'));
      expect(backend.refreshes).toBe(0);
    }
    await mend();
    if (how.startsWith('stalls')) expect(await visits).toEqual([]);
    await visits;
    await expectAllKept();
  });

  it('the refreshes that are under way are kept, and not made again', async () => {
    const { backend, redis, visitAll, expectAllKept } = await startSite(USERS);
    const replies = gate();
    backend.on('/refresh', (_call, next) =>
      Promise.all([next(), replies.opened]).then(([it]) => it),
    );
    const visits = visitAll();
    await eventually(() => expect(backend.refreshes).toBe(USERS));
    const mend = await fail(redis);
    replies.open();
    // These bring the spent tokens, and outlast a lease.
    await Promise.all([visits, visitAll()]);
    await mend();
    await expectAllKept();
  });
});
