import { readdirSync, readFileSync } from 'node:fs';
import * as current from 'axios-auth-client/server';
import { describe, expect, it } from 'vitest';
import { createFakeLock } from '../server/peers-fake-lock.js';
import { replica } from '../server/peers-support.js';
import { createFakeSessions, forgetLogouts } from '../server/sessions-support.js';
import { setClock } from './clock.js';
import { deploysOfSessions, startSite, uniqueBackend } from './servers.js';
import { itSharesSessions } from './shared-sessions.js';

describe.each(await deploysOfSessions())('%s, with sessions', (_, ...builds) => {
  describe('and a lock', () => {
    itSharesSessions(() => {
      const { lock } = createFakeLock();
      return builds.map((build) => ({ build, peers: replica({ lock }, build) }));
    });
  });

  describe('in one process', () => {
    itSharesSessions(() => builds.map((build) => ({ build, peers: build.createServerPeers() })));
  });
});

// Each fixture is what a released replica left in `sessions`. Add new ones, and never change one.
const FOLDER = 'test/compatibility/stored/sessions';

describe.each(readdirSync(FOLDER))('%s', (file) => {
  const fixture = JSON.parse(readFileSync(`${FOLDER}/${file}`, 'utf8'));

  function deploy() {
    setClock(fixture.now);
    forgetLogouts();
    const [backend, sessions, mutex] = [uniqueBackend(), createFakeSessions(), createFakeLock()];
    for (const { key, value, leftMs } of fixture.sessions) {
      sessions.entries.set(key, { value, until: fixture.now + leftMs });
    }
    const peers = replica({ lock: mutex.lock });
    const site = startSite(current, backend, { ...fixture.options, sessions, peers });
    return { backend, sessions, mutex, site };
  }

  it('opens whole', async () => {
    const { backend, site } = deploy();
    expect(await site.read(fixture.cookies)).toEqual(fixture.expect);
    expect([backend.seen, site.errors]).toEqual([[], []]);
  });

  if (!fixture.refreshToken) return;

  it('is refreshed under the lock that the release took', async () => {
    const { backend, mutex, site } = deploy();
    backend.on('/refresh', { body: { accessToken: 'next' } });
    const cookies = await site.refresh(fixture.cookies);
    expect(backend.calls('/refresh')[0].json.refreshToken).toBe(fixture.refreshToken);
    expect([...new Set(mutex.asked)]).toEqual([fixture.lock]);
    expect((await site.read(cookies)).accessToken).toBe('next');
  });

  it('leaves at a logout the marks that the release left', async () => {
    const { sessions, site } = deploy();
    await site.logOut(fixture.cookies);
    const left = [...sessions.entries].map(([key, { value, until }]) => ({
      key,
      value,
      leftMs: until - fixture.now,
    }));
    // Every release takes any text for a mark.
    const value = expect.stringMatching(/^(1|yes)$/);
    const marks = fixture.afterLogout.map((entry) => ({ ...entry, value }));
    expect(new Set(left)).toEqual(new Set(marks));
  });
});
