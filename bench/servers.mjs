import { fork, spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer as createTcpServer } from 'node:net';
import { tmpdir } from 'node:os';
import { setTimeout as delay } from 'node:timers/promises';
import { createClient } from '@keyv/redis';
import { median } from './median.mjs';
import { createSite, GRACE_MS, sessionsOn } from './site.mjs';

/** Runs the work with a redis-server of its own. */
async function withRedis(work) {
  const probe = createTcpServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address();
  await once(probe.close(), 'close');
  const args = ['--bind', '127.0.0.1', '--port', port, '--save', '', '--dir', tmpdir()];
  const server = spawn('redis-server', args, { stdio: 'ignore' });
  try {
    await once(server, 'spawn');
  } catch {
    return { 'left out': 'redis-server is not installed' };
  }
  const url = `redis://127.0.0.1:${port}`;
  // It tries again until the server listens.
  const redis = createClient({ url }).on('error', () => {});
  try {
    return await work(await redis.connect(), url);
  } finally {
    redis.destroy();
    server.kill();
  }
}

export async function replicas() {
  const rows = {};
  for (const kind of ['sealed', 'sessions']) {
    for (const [name, row] of Object.entries(await replicasWith(kind)))
      rows[`${kind}: ${name}`] = row;
  }
  return rows;
}

/** Each session has expired, and sends one request to each of two processes, 500 at a time. */
function replicasWith(kind) {
  return withRedis(async (redis, url) => {
    const script = new URL('replica.mjs', import.meta.url);
    const children = [0, 1].map(() => fork(script, [url, kind], { execArgv: ['--expose-gc'] }));
    const replies = () => Promise.all(children.map(async (it) => (await once(it, 'message'))[0]));
    function ask(message) {
      for (const child of children) child.send(message);
      return replies();
    }
    const sum = (answers, name) => answers.reduce((total, answer) => total + answer[name], 0);
    const site = createSite({ sessions: kind === 'sessions' ? sessionsOn(redis) : undefined });

    async function expireTogether(count) {
      const cookies = [];
      while (cookies.length < count) cookies.push(await site.login(0.001));
      const start = performance.now();
      const answers = await ask({ cookies });
      const ms = Math.round(performance.now() - start);
      const [refreshes, served] = [sum(answers, 'refreshes'), sum(answers, 'served')];
      // A stored session whose token was not saved would refresh again.
      const again = kind === 'sessions' ? await ask({ cookies }) : undefined;
      return {
        ...(again && { lost: sum(again, 'refreshes') + 2 * count - sum(again, 'served') }),
        ms,
        'CPU, ms': sum(answers, 'cpuMs'),
        refreshes,
        served,
        'Redis failures': sum(answers, 'reported'),
      };
    }
    async function held() {
      return { keys: await redis.dbSize(), 'heap, KB': sum(await ask({}), 'heapKb') };
    }

    try {
      await replies();
      await expireTogether(1000);
      await delay(GRACE_MS + 1000);
      const before = await held();
      const runs = [];
      for (let round = 0; round < 3; round++) runs.push(await expireTogether(1000));
      const few = runs.find(({ ms }) => ms === median(runs.map((run) => run.ms)));
      const many = await expireTogether(10_000);
      const atPeak = await held();
      await delay(GRACE_MS + 1000);
      return {
        before,
        '1,000 sessions': few,
        '10,000 sessions': { ...many, ratio: +(many.ms / few.ms).toFixed(1), ...atPeak },
        'after graceMs': await held(),
      };
    } finally {
      for (const child of children) child.kill();
    }
  });
}
