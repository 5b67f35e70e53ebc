import { readdirSync, readFileSync } from 'node:fs';
import * as current from 'axios-auth-client/server';
import { describe, expect, it } from 'vitest';
import { setClock } from '../compatibility/clock.js';
import { itSharesTurns } from '../compatibility/replicas.js';
import { deploysOfSessions, startSite, uniqueBackend } from '../compatibility/servers.js';
import { itSharesSessions } from '../compatibility/shared-sessions.js';
import { replica } from '../server/peers-support.js';
import { deploys } from '../support/released.js';
import { connect, needsRedis, startRedis } from './redis-server.js';

needsRedis();

/** Each has a memory of its own, as in another process, so only Redis joins them. */
async function onOneRedis(builds) {
  const { url } = await startRedis();
  const clients = [await connect('node-redis', url), await connect('ioredis', url)];
  return builds.map((build, index) => ({
    build,
    peers: replica({ redis: clients[index] }, build),
  }));
}

describe.each(await deploys('server', current))('%s, on one Redis', (_, ...builds) => {
  itSharesTurns(() => onOneRedis(builds));
});

describe.each(await deploysOfSessions())('%s, with sessions and one Redis', (_, ...builds) => {
  itSharesSessions(() => onOneRedis(builds));
});

// Each fixture is what a released replica left in Redis. Add new ones, and never change one.
const FOLDER = 'test/compatibility/stored/redis';

it.each(readdirSync(FOLDER))('opens %s', async (file) => {
  const fixture = JSON.parse(readFileSync(`${FOLDER}/${file}`, 'utf8'));
  const { url, admin } = await startRedis();
  const peers = current.createServerPeers({ redis: await connect('ioredis', url) });
  const backend = uniqueBackend();
  const site = startSite(current, backend, { secret: fixture.secret, peers });
  for (const { key, value, leftMs } of fixture.redis) await admin.set(key, value, 'PX', leftMs);
  setClock(fixture.now);

  const { page: error, cookies } = await site.visit(fixture.cookies, (auth) =>
    auth.refresh().then(
      () => undefined,
      ({ code }) => code,
    ),
  );
  const { status, accessToken, expiresAt, user } = await site.read(cookies);
  expect({ error, status, accessToken, expiresAt, user }).toEqual(fixture.expect);
  expect(backend.seen).toEqual([]);

  if (!fixture.refreshToken) return;
  await site.logOut(cookies);
  expect(backend.revoked).toEqual([fixture.refreshToken]);
});
