// unstorage and Upstash parse what they read, so a stored '1' comes back as a number.
import * as current from 'axios-auth-client/server';
import { createStorage } from 'unstorage';
import { describe, expect, it, vi } from 'vitest';
import { createFakeLock } from '../server/peers-fake-lock.js';
import { replica } from '../server/peers-support.js';
import { forgetLogouts } from '../server/sessions-support.js';
import { gate } from '../support/backend.js';
import { deploysOfSessions, startSite, uniqueBackend } from './servers.js';

const PAIRS = [['this release alone', current, current], ...(await deploysOfSessions())];

// The first build leaves a mark, and the second must read it.
describe.each(PAIRS)('%s, on unstorage', (_, ...builds) => {
  function start() {
    const [backend, storage, { lock }] = [uniqueBackend(), createStorage(), createFakeLock()];
    const hooks = { beforeWrite: (): unknown => undefined };
    const sessions = {
      get: (key) => storage.getItem(key),
      async set(key, value, ttlMs) {
        if (key.includes(':session:')) await hooks.beforeWrite();
        await storage.setItem(key, value, { ttl: Math.ceil(ttlMs / 1000) });
      },
      delete: (key) => storage.removeItem(key),
    };
    const [one, two] = builds.map((build) =>
      startSite(build, backend, { sessions, peers: replica({ lock }, build) }),
    );
    const records = () => storage.getKeys('axios-auth-client:1:session');
    return { backend, hooks, one, two, records };
  }

  it('lets no late write undo a logout', async () => {
    const { backend, hooks, one, two, records } = start();
    const cookies = await two.logIn(backend.signIn('ann'));
    const [arrived, release] = [gate(), gate()];
    hooks.beforeWrite = () => (arrived.open(), release.opened);
    const refresh = two.visit(cookies, (auth) => auth.refresh().catch(() => {}));
    await arrived.opened;
    const logout = one.logOut(cookies);
    await vi.waitUntil(async () => !(await records()).length, 20_000);
    forgetLogouts();
    release.open();
    await Promise.all([refresh, logout]);
    expect([await records(), two.errors]).toEqual([[], []]);
  });

  it('lets no sealed cookie return after its logout', async () => {
    const { backend, one, two } = start();
    const sealed = await startSite(builds[0], backend).logIn(backend.signIn('ann'));
    await one.logOut((await one.visit(sealed)).cookies);
    forgetLogouts();
    expect([(await two.read(sealed)).status, two.errors]).toEqual(['anonymous', []]);
  });
});
