// `sessions` on Keyv, with a real Redis and a real Postgres behind it.
import KeyvPostgres from '@keyv/postgres';
import KeyvRedis from '@keyv/redis';
import Keyv from 'keyv';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { onRedis } from '../../examples/recipes/servers/sessions.js';
import { postgresPeers } from '../../examples/recipes/servers/locks.js';
import { needsRedis, startRedis } from '../redis/redis-server.js';
import { forgetLogouts } from '../server/sessions-support.js';
import { createSite, createUniqueBackend, SECRET, whoAmI } from '../server/site.js';
import { muteConsole, times } from '../support/client.js';
import { needsPostgres, startPostgres } from '../support/postgres.js';

vi.setConfig({ testTimeout: 120_000 });

async function itSurvives(site, { stop, start }) {
  const { backend, server, request } = site;
  await site.logIn();
  backend.expire();
  const responses = await Promise.all(times(20, () => server.handle(request(), whoAmI)));
  expect(new Set(await Promise.all(responses.map((response) => response.text())))).toEqual(
    new Set(['first']),
  );
  expect(backend.refreshes).toBe(1);

  await stop();
  expect(await site.state()).toMatchObject({
    status: 'loading',
    error: { code: 'ERR_STORE_FAILED' },
  });
  await start();
  await expect.poll(site.user, { timeout: 60_000 }).toBe('first');

  const copy = request();
  expect((await site.post('logoutRoute')).status).toBe(204);
  forgetLogouts();
  expect(
    await (await server.handle(copy, (auth) => new Response(auth.getState().status))).text(),
  ).toBe('anonymous');
  expect(backend.reuses).toBe(0);
}

describe('on Redis', () => {
  needsRedis();

  it('spends a token once, takes an outage for no logout, and stores no secret', async () => {
    muteConsole('error');
    const [redis, backend] = [await startRedis(), createUniqueBackend()];
    backend.on('/auth/refresh', async ({ body }) => {
      const init = { method: 'POST', headers: { 'content-type': 'application/json' }, body };
      return { body: await (await backend.fetch('http://localhost/refresh', init)).json() };
    });
    backend.on('/auth/logout', { status: 204 });
    const recipe = await onRedis(redis.url, await backend.listen(), SECRET);
    onTestFinished(() => recipe.redis.destroy());
    const site = createSite({}, backend);
    Object.assign(site.server, recipe.serverAuth);
    async function stop() {
      expect(await redis.dump()).toSatisfy(
        (dump: string) => dump.includes(':session:') && !dump.includes('secret-'),
      );
      await redis.kill();
    }
    await itSurvives(site, { stop, start: redis.start });
  });

  it('makes a write again that a full Redis has refused, which Keyv reports as done', async () => {
    const redis = await startRedis();
    const sessions = new Keyv(new KeyvRedis(redis.url));
    onTestFinished(() => sessions.disconnect());
    const site = createSite({ sessions });
    await site.logIn();
    const [key] = await redis.admin.keys('*:session:*');
    const before = await redis.admin.get(key);
    await redis.admin.config('SET', 'maxmemory', 1);
    expect((await site.post('refreshRoute')).status).toBe(503);
    await redis.admin.config('SET', 'maxmemory', 0);
    await expect.poll(() => redis.admin.get(key), { timeout: 60_000 }).not.toBe(before);
    expect([await site.user(), site.backend.refreshes]).toEqual(['first', 1]);
  });
});

describe('on Postgres', () => {
  needsPostgres();

  it('spends a token once under a lock, and takes an outage for no logout', async () => {
    muteConsole('error');
    const postgres = await startPostgres();
    const store = new KeyvPostgres({
      uri: postgres.url,
      allowExitOnIdle: true,
      idleTimeoutMillis: 1,
    });
    const { peers, locks } = postgresPeers(postgres.url);
    onTestFinished(() => Promise.all([store.disconnect(), locks.end()]) as any);
    const site = createSite({ sessions: new Keyv(store), peers, refreshTimeoutMs: 5000 });
    // The store's pool has no listener for errors, so it must have no idle connection to lose.
    const stop = () =>
      expect
        .poll(
          async () =>
            (
              await locks.query(
                "SELECT 1 FROM pg_stat_activity WHERE query LIKE '%keyv%' AND pid <> pg_backend_pid()",
              )
            ).rowCount,
        )
        .toBe(0)
        .then(postgres.stop);
    await itSurvives(site, { stop, start: postgres.start });
  });
});
