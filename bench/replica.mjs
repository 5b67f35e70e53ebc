// One process of the `replicas` measure. It serves a message's cookies, or else tells its heap.
import { createServerPeers } from 'axios-auth-client/server';
import { createClient } from '@keyv/redis';
import { createSite, GRACE_MS, sessionsOn, SITE } from './site.mjs';

const CONNECTIONS = Number(process.env.CONNECTIONS ?? 500);

const redis = await createClient({ url: process.argv[2] }).connect();
const peers = createServerPeers({ redis, graceMs: GRACE_MS });
const sessions = process.argv[3] === 'sessions' ? sessionsOn(redis) : undefined;
const { handle, counts } = createSite({ peers, sessions });

async function isServed(cookie) {
  const respond = (auth) =>
    new Response(null, { status: auth.getState().expiresAt > Date.now() ? 200 : 503 });
  return (await handle(new Request(SITE, { headers: { cookie } }), respond)).ok;
}

process.on('message', async ({ cookies }) => {
  if (!cookies) {
    globalThis.gc();
    return process.send({ heapKb: Math.round(process.memoryUsage().heapUsed / 1024) });
  }
  Object.assign(counts, { refreshes: 0, reported: 0 });
  const before = process.cpuUsage();
  const waiting = cookies.values();
  let served = 0;
  async function connection() {
    for (const cookie of waiting) if (await isServed(cookie)) served++;
  }
  await Promise.all(Array.from({ length: CONNECTIONS }, connection));
  const { user, system } = process.cpuUsage(before);
  process.send({ ...counts, served, cpuMs: Math.round((user + system) / 1000) });
});
process.on('disconnect', () => process.exit());
process.send('ready');
