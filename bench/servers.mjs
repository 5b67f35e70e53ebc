import { fork, spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer as createTcpServer } from 'node:net';
import { tmpdir } from 'node:os';
import { setTimeout as delay } from 'node:timers/promises';
import { createClient } from '@keyv/redis';
import { median } from './median.mjs';
import { createSite, GRACE_MS, sessionsOn } from './site.mjs';

const COUNTS = (process.env.SESSIONS ?? '3000,10000').split(',').map(Number);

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

/**
 * Each session has expired, and sends one request to each of two processes, all at once. Then every
 * request that was turned away is sent again, also all at once. Each process has one connection to Redis.
 */
function replicasWith(kind) {
  return withRedis(async (redis, url) => {
    const script = new URL('replica.mjs', import.meta.url);
    const children = [0, 1].map(() => fork(script, [url, kind], { execArgv: ['--expose-gc'] }));
    const replies = () => Promise.all(children.map(async (it) => (await once(it, 'message'))[0]));
    const site = createSite({ sessions: kind === 'sessions' ? sessionsOn(redis) : undefined });

    /** Sends each process its users' requests, and gives those that it has not served. */
    async function send(usersOfEach) {
      const start = performance.now();
      for (const [at, users] of usersOfEach.entries()) {
        children[at].send({ cookies: users.map(({ cookie }) => cookie) });
      }
      const answers = await replies();
      const seconds = +((performance.now() - start) / 1000).toFixed(1);
      const left = answers.map(({ visits }, at) =>
        usersOfEach[at].filter((user, index) => {
          user.cookie = visits[index].set ?? user.cookie;
          return visits[index].status !== 200;
        }),
      );
      const all = (name) => answers.flatMap((answer) => answer[name]);
      return {
        seconds,
        left,
        visits: all('visits'),
        spent: all('spent'),
        peaks: all('peakMb'),
        lives: all('liveMb'),
      };
    }

    async function expireTogether(count) {
      const users = [];
      while (users.length < count) users.push({ cookie: await site.login(0.001) });
      const first = await send([users, users]);
      const second = await send(first.left);
      // A session whose new token was not kept would now spend its old one again.
      await delay(GRACE_MS + 1000);
      const tries = [first, second];
      for (let from = 0; from < count; from += 500) {
        tries.push(await send([users.slice(from, from + 500), []]));
      }
      const spent = tries.flatMap((it) => it.spent);
      const refusedMs = first.visits.filter(({ status }) => status !== 200).map(({ ms }) => ms);
      for (const child of children) child.send({});
      const atRest = await replies();
      return {
        'served, %': Math.round(100 - (50 * refusedMs.length) / count),
        'in, s': first.seconds,
        'median 503, s': refusedMs.length ? +(median(refusedMs) / 1000).toFixed(1) : '',
        'left after a second try': second.left.flat().length,
        reused: spent.length - new Set(spent).size,
        lost: tries.slice(2).flatMap(({ left }) => left.flat()).length,
        'peak heap, MB': Math.max(...first.peaks, ...second.peaks),
        'after a collection, MB': Math.max(...first.lives, ...second.lives),
        'at rest, MB': Math.max(...atRest.map(({ heapMb }) => heapMb)),
      };
    }

    try {
      await replies();
      const rows = {};
      for (const count of COUNTS) rows[`${count} sessions`] = await expireTogether(count);
      return rows;
    } finally {
      for (const child of children) child.kill();
    }
  });
}
