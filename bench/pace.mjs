import { mock } from 'node:test';
import { contenders } from './contenders.mjs';
import { createServer } from './server.mjs';

const STEP_MS = 200;
const HOUR_MS = 3_600_000;

const nextTask = () => new Promise((resolve) => setImmediate(resolve));

async function pass(ms) {
  for (; ms > 0; ms -= STEP_MS) {
    mock.timers.tick(STEP_MS);
    await nextTask();
  }
}

/** A person clicks every 30 to 90 seconds for eight hours, and then leaves for one. Tokens last five minutes. */
async function workday(create, page) {
  const server = createServer({ lifetimeSeconds: 300, refreshMs: STEP_MS });
  const api = await create(server);
  const end = Date.now() + 8 * HOUR_MS;
  let [seed, waited] = [1, 0];
  while (Date.now() < end) {
    seed = (seed * 48_271) % 2_147_483_647;
    await pass(30_000 + (seed % 60_000));
    page.dispatchEvent(new Event('pointerdown'));
    const answered = api.get('/me').then(() => true);
    if (!(await Promise.race([answered, nextTask()]))) waited++;
  }
  await pass(1000);
  const { refreshes } = server.counts;
  await pass(HOUR_MS);
  api.dispose?.();
  return {
    'clicks that waited': waited,
    refreshes,
    'in an idle hour': server.counts.refreshes - refreshes,
  };
}

/** On virtual time. */
export async function pace() {
  const page = new EventTarget();
  for (const name of ['addEventListener', 'removeEventListener'])
    globalThis[name] = page[name].bind(page);
  mock.timers.enable({ apis: ['setTimeout', 'Date'], now: Date.now() });
  const ours = (autoRefresh) => (server) => contenders['axios-auth-client'](server, autoRefresh);
  const all = {
    "autoRefresh: 'active'": ours('active'),
    'autoRefresh: true': ours(true),
    ...contenders,
  };
  const rows = {};
  for (const [name, create] of Object.entries(all)) {
    if (name !== 'bare axios') rows[name] = await workday(create, page);
  }
  mock.timers.reset();
  for (const name of ['addEventListener', 'removeEventListener']) delete globalThis[name];
  return rows;
}
