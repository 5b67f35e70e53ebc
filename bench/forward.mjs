import { fork } from 'node:child_process';
import { once } from 'node:events';
import { median } from './median.mjs';
import { createSite, SITE } from './site.mjs';

/** Sends so many megabytes up and reads as many back. Gives the most memory that was in use. */
async function transfer(proxy, megabytes) {
  let [count, peak] = [0, 0];
  function sample() {
    if (count++ % 64) return;
    globalThis.gc();
    const { heapUsed, arrayBuffers } = process.memoryUsage();
    peak = Math.max(peak, heapUsed + arrayBuffers);
  }
  const body = new ReadableStream({
    pull(controller) {
      if (count >= megabytes * 16) return controller.close();
      sample();
      controller.enqueue(new Uint8Array(65_536));
    },
  });
  let bytes = 0;
  for await (const chunk of (await proxy({ method: 'POST', body, duplex: 'half' })).body) {
    bytes += chunk.length;
    sample();
  }
  if (bytes !== megabytes * 2 ** 20) throw new Error(`Only ${bytes} bytes came back.`);
  return Math.round(peak / 2 ** 20);
}

/** `forward` beside a proxy that only calls `fetch`, with the API in another process on loopback. */
export async function forward() {
  const [ROUNDS, WARM_UP, REQUESTS] = [30, 10, 200];
  const api = fork(new URL('upstream.mjs', import.meta.url));
  const [baseURL] = await once(api, 'message');

  async function through(options) {
    const site = createSite({ axios: { baseURL }, ...options });
    const headers = { cookie: await site.login(3600) };
    return (init) =>
      site.forward(new Request(`${SITE}api/me`, { ...init, headers }), { prefix: '/api' });
  }
  async function bare(init) {
    const { method, headers, body } = new Request(`${SITE}api/me`, init);
    const response = await fetch(`${baseURL}/me`, { method, headers, body, duplex: 'half' });
    return new Response(response.body, response);
  }

  const ways = Object.entries({
    'a bare fetch': bare,
    'forward, sealed': await through(),
    'forward, sessions': await through({ sessions: new Map() }),
  }).map(([name, proxy]) => ({ name, proxy, times: [] }));
  for (let round = 0; round < WARM_UP + ROUNDS; round++) {
    for (const { proxy, times } of ways) {
      const start = performance.now();
      for (let count = 0; count < REQUESTS; count++) {
        if (!(await (await proxy()).json()).user) throw new Error('The request failed.');
      }
      if (round >= WARM_UP) times.push((performance.now() - start) / REQUESTS);
    }
  }
  const rows = {};
  // `fetch` keeps what it has uploaded for a while, so it goes last.
  for (const { name, proxy, times } of ways.toReversed()) {
    rows[name] = {
      'a small GET, µs': Math.round(median(times) * 1000),
      ratio: +(median(times) / median(ways[0].times)).toFixed(2),
      'MB in use for 20 MB': await transfer(proxy, 20),
      'for 200 MB': await transfer(proxy, 200),
    };
  }
  api.kill();
  return rows;
}
