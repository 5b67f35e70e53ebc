import { fork } from 'node:child_process';
import { once } from 'node:events';
import { parseCookie } from 'cookie';
import { EncryptJWT, jwtDecrypt } from 'jose';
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

/** Proxies that an app could write by hand. Neither refreshes, or checks a path or a header. */
async function baselines(baseURL) {
  const key = await crypto.subtle.generateKey({ name: 'AES-GCM', length: 256 }, false, [
    'encrypt',
    'decrypt',
  ]);
  // As much as a record holds.
  const session = { ...createSite().issue(3600), padding: 'x'.repeat(150) };
  const jwe = await new EncryptJWT({ session })
    .setProtectedHeader({ alg: 'dir', enc: 'A256GCM' })
    .encrypt(key);

  async function send({ method, body }, headers) {
    const response = await fetch(`${baseURL}/me`, { method, headers, body, duplex: 'half' });
    return new Response(response.body, response);
  }
  return {
    bare(init) {
      const request = new Request(`${SITE}api/me`, init);
      return send(request, request.headers);
    },
    async sealed(init) {
      const request = new Request(`${SITE}api/me`, { ...init, headers: { cookie: `auth=${jwe}` } });
      const headers = new Headers(request.headers);
      const { payload } = await jwtDecrypt(parseCookie(headers.get('cookie')).auth, key);
      headers.delete('cookie');
      headers.set('authorization', `Bearer ${payload.session.accessToken}`);
      return send(request, headers);
    },
  };
}

/** `forward` beside those, with the API in another process on loopback. */
export async function forward() {
  const [ROUNDS, WARM_UP, REQUESTS] = [60, 30, 100];
  const api = fork(new URL('upstream.mjs', import.meta.url));
  const [baseURL] = await once(api, 'message');

  async function through(options) {
    const site = createSite({ axios: { baseURL }, ...options });
    const headers = { cookie: await site.login(3600) };
    return (init) =>
      site.forward(new Request(`${SITE}api/me`, { ...init, headers }), { prefix: '/api' });
  }

  const { bare, sealed } = await baselines(baseURL);
  const ways = Object.entries({
    'a bare fetch': bare,
    'jose and fetch': sealed,
    'forward, sealed': await through(),
    'forward, sessions': await through({ sessions: new Map() }),
  }).map(([name, proxy]) => ({ name, proxy, times: [], cpuTimes: [] }));
  for (let round = 0; round < WARM_UP + ROUNDS; round++) {
    for (const { proxy, times, cpuTimes } of ways) {
      const [start, before] = [performance.now(), process.cpuUsage()];
      for (let count = 0; count < REQUESTS; count++) {
        if (!(await (await proxy()).json()).user) throw new Error('The request failed.');
      }
      if (round < WARM_UP) continue;
      const { user, system } = process.cpuUsage(before);
      times.push(((performance.now() - start) * 1000) / REQUESTS);
      cpuTimes.push((user + system) / REQUESTS);
    }
  }

  const [, baseline] = ways;
  const ratio = (own, other) => +median(own.map((time, round) => time / other[round])).toFixed(2);
  const rows = {};
  // `fetch` keeps what it has uploaded for a while, so it goes last.
  for (const { name, proxy, times, cpuTimes } of ways.toReversed()) {
    rows[name] = {
      'a small GET, µs': Math.round(median(times)),
      'over jose and fetch': ratio(times, baseline.times),
      'CPU, µs': Math.round(median(cpuTimes)),
      'CPU over that': ratio(cpuTimes, baseline.cpuTimes),
      ...(proxy !== bare && {
        'MB in use for 20 MB': await transfer(proxy, 20),
        'for 200 MB': await transfer(proxy, 200),
      }),
    };
  }
  api.kill();
  return rows;
}
