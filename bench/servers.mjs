import { fork, spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer as createTcpServer } from 'node:net';
import { tmpdir } from 'node:os';
import { setTimeout as delay } from 'node:timers/promises';
import { createServerPeers } from 'axios-auth-client/server';
import { createClient } from 'redis';
import { createSite, GRACE_MS, SITE } from './site.mjs';

const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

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

async function countScripts(redis) {
  return Number((await redis.info('commandstats')).match(/cmdstat_eval:calls=(\d+)/)?.[1] ?? 0);
}

/** What `handle` adds to a request with a good token, one request at a time. */
export function handle() {
  const [ROUNDS, WARM_UP, REQUESTS] = [40, 10, 200];
  return withRedis(async (redis) => {
    const site = createSite(createServerPeers({ redis }));
    const cookie = await site.login(3600);
    const respond = (auth) => new Response(auth?.getState().status);
    const ways = { bare: () => respond(), handled: (request) => site.handle(request, respond) };
    const page = await ways.handled(new Request(SITE, { headers: { cookie } }));
    if ((await page.text()) !== 'authenticated') throw new Error('The cookie did not open.');

    const added = [];
    for (let round = 0; round < WARM_UP + ROUNDS; round++) {
      const ms = {};
      for (const [name, serve] of Object.entries(ways)) {
        const start = performance.now();
        for (let count = 0; count < REQUESTS; count++) {
          await serve(new Request(SITE, { headers: { cookie } }));
        }
        ms[name] = performance.now() - start;
      }
      if (round >= WARM_UP) added.push((ms.handled - ms.bare) / REQUESTS);
    }
    const row = {
      'µs added to a request': Math.round(median(added) * 1000),
      'Redis commands': await countScripts(redis),
    };
    return { 'a good token': row };
  });
}

/** Each session has expired, and sends one request to each of two processes, 500 at a time. */
export function replicas() {
  return withRedis(async (redis, url) => {
    const script = new URL('replica.mjs', import.meta.url);
    const children = [0, 1].map(() => fork(script, [url], { execArgv: ['--expose-gc'] }));
    const replies = () => Promise.all(children.map(async (it) => (await once(it, 'message'))[0]));
    function ask(message) {
      for (const child of children) child.send(message);
      return replies();
    }
    const sum = (answers, name) => answers.reduce((total, answer) => total + answer[name], 0);
    const site = createSite();

    async function expireTogether(count) {
      const cookies = await Promise.all(Array.from({ length: count }, () => site.login(0.001)));
      const start = performance.now();
      const answers = await ask({ cookies });
      const ms = Math.round(performance.now() - start);
      const [refreshes, served] = [sum(answers, 'refreshes'), sum(answers, 'served')];
      return {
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
