// One process of the `replicas` measure. It serves a message's cookies, or else tells its heap.
import { constants, PerformanceObserver } from 'node:perf_hooks';
import { createServerPeers } from 'axios-auth-client/server';
import { createClient } from '@keyv/redis';
import { createSite, GRACE_MS, sessionsOn, SITE } from './site.mjs';

const redis = await createClient({ url: process.argv[2] }).connect();
const peers = createServerPeers({ redis, graceMs: GRACE_MS });
const sessions = process.argv[3] === 'sessions' ? sessionsOn(redis) : undefined;
const { handle, spent } = createSite({ peers, sessions });

const heapMb = () => Math.round(process.memoryUsage().heapUsed / 2 ** 20);

/** Gives the status, how long it took, and the cookie that the browser has afterwards. */
async function visit(cookie) {
  const start = performance.now();
  const { status, headers } = await handle(new Request(SITE, { headers: { cookie } }), (auth) => {
    const { status, expiresAt } = auth.getState();
    const failure = status === 'anonymous' ? 401 : 503;
    return new Response(null, { status: expiresAt > Date.now() ? 200 : failure });
  });
  return { status, ms: performance.now() - start, set: headers.getSetCookie()[0]?.split(';')[0] };
}

/** The most that a full collection has left. V8 lets the heap grow to several times that. */
let liveMb = 0;
new PerformanceObserver((list) => {
  const isFull = ({ detail }) => detail.kind === constants.NODE_PERFORMANCE_GC_MAJOR;
  if (list.getEntries().some(isFull)) liveMb = Math.max(liveMb, heapMb());
}).observe({ type: 'gc' });

process.on('message', async ({ cookies }) => {
  globalThis.gc();
  let peakMb = (liveMb = heapMb());
  if (!cookies) return process.send({ heapMb: peakMb });
  const sampler = setInterval(() => (peakMb = Math.max(peakMb, heapMb())), 20);
  const visits = await Promise.all(cookies.map(visit));
  clearInterval(sampler);
  process.send({ visits, peakMb, liveMb, spent: spent.splice(0) });
});
process.on('disconnect', () => process.exit());
process.send('ready');
