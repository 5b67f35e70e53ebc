import { setTimeout as delay } from 'node:timers/promises';
import { contenders } from './contenders.mjs';
import { median } from './median.mjs';
import { createServer } from './server.mjs';

async function timeMs(work) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

/** Steady traffic across two expiries. A request is held up if it takes over 20 ms. */
export async function expiry() {
  const names = Object.keys(contenders).filter((name) => name !== 'bare axios');
  const rows = names.map(async (name) => {
    const server = createServer({ lifetimeSeconds: 12, refreshMs: 200 });
    const api = await contenders[name](server);
    const start = performance.now();
    const requests = [];
    for (let count = 1; count <= 1000; count++) {
      requests.push(timeMs(() => api.get('/me')));
      await delay(start + count * 25 - performance.now());
    }
    const heldUp = (await Promise.all(requests)).filter((ms) => ms > 20).length;
    const { refusals, refreshes } = server.counts;
    return [name, { 'held up, of 1,000': heldUp, '401s': refusals, refreshes }];
  });
  return Object.fromEntries(await Promise.all(rows));
}

const URLS = {
  'one URL': () => '/me',
  'a new path each time': (id) => `/items/${id}`,
  'a new absolute URL each time': (id) => `https://api.example.com/items/${id}`,
};

/** The time of a request with a good token, over that of bare axios. */
export async function overhead() {
  const rows = {};
  for (const [name, urlOf] of Object.entries(URLS)) rows[name] = await overheadWith(urlOf);
  return rows;
}

/** Short rounds in a rotating order, so that noise falls on all alike. */
async function overheadWith(urlOf) {
  const [ROUNDS, WARM_UP, REQUESTS] = [120, 20, 500];
  const runs = [];
  let id = 0;
  for (const [name, create] of Object.entries(contenders)) {
    runs.push({ name, api: await create(createServer()), times: [] });
  }
  for (let round = 0; round < WARM_UP + ROUNDS; round++) {
    for (const turn of runs.keys()) {
      const { api, times } = runs[(round + turn) % runs.length];
      const ms = await timeMs(async () => {
        for (let count = 0; count < REQUESTS; count++) await api.get(urlOf(id++));
      });
      if (round >= WARM_UP) times.push(ms);
    }
  }
  const [bare, ...others] = runs;
  const ratios = others.map(({ name, times }) => [
    name,
    +median(times.map((ms, round) => ms / bare.times[round])).toFixed(2),
  ]);
  const microseconds = +((median(bare.times) * 1000) / REQUESTS).toFixed(1);
  return { 'bare axios, µs': microseconds, ...Object.fromEntries(ratios) };
}

/** axios-jwt is absent: it does not react to a 401. */
export async function burst() {
  const runs = ['axios-auth-client', 'axios-auth-refresh', 'axios-auth-refresh-queue'].map(
    (name) => ({
      name,
      1000: [],
      10000: [],
    }),
  );
  for (let round = 0; round < 7; round++) {
    for (const [run, size] of runs.flatMap((run) => [
      [run, 1000],
      [run, 10_000],
    ])) {
      const server = createServer({ refreshMs: 1 });
      const api = await contenders[run.name](server);
      server.expire();
      globalThis.gc();
      run[size].push(
        await timeMs(() => Promise.all(Array.from({ length: size }, () => api.get('/me')))),
      );
      run.refreshes = server.counts.refreshes;
    }
  }
  const rows = runs.map((run) => {
    const [few, many] = [median(run[1000]), median(run[10_000])];
    const ratio = +(many / few).toFixed(1);
    return [
      run.name,
      {
        'ms for 1,000': Math.round(few),
        'ms for 10,000': Math.round(many),
        ratio,
        refreshes: run.refreshes,
      },
    ];
  });
  return Object.fromEntries(rows);
}
