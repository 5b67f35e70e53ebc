// Two packages of one app may each bring their own release, and all that those share is `globalThis`.
import axios from 'axios';
import * as main from 'axios-auth-client';
import * as current from 'axios-auth-client/server';
import { describe, expect, it } from 'vitest';
import { deploys, loadReleased } from '../support/released.js';
import { itSharesTurns } from './replicas.js';
import { deploysOfSessions, startSite, uniqueBackend, whoAmI } from './servers.js';

describe.each(await deploys('server', current))('%s, in one process', (_, ...builds) => {
  itSharesTurns(() => builds.map((build) => ({ build, peers: build.createServerPeers() })));

  it('replaces a token that the API refused to a read-only client of the other', async () => {
    const backend = uniqueBackend();
    const [render, proxy] = builds.map((build) => startSite(build, backend));
    const cookies = await proxy.logIn();
    backend.expire();
    expect(await whoAmI(await render.readOnlyClient(cookies))).not.toBe('ann');
    expect(backend.refreshes).toBe(0);

    const next = await proxy.visit(cookies, () => {});
    expect(await whoAmI(await render.readOnlyClient(next.cookies))).toBe('ann');
  });
});

// The note of a logout came in the same release as `sessions`.
it.each(await deploysOfSessions())(
  "%s, in one process, opens no cookie that is left from the other's logout",
  async (_, ...builds) => {
    const backend = uniqueBackend();
    const [one, two] = builds.map((build) => startSite(build, backend));
    const cookies = await one.logIn();
    await one.logOut(cookies);
    expect((await two.read(cookies)).status).toBe('anonymous');
  },
);

describe('two versions in one app', async () => {
  const [released, releasedServer] = [
    await loadReleased('f72f618'),
    await loadReleased('f72f618', 'server'),
  ];
  const options = { refresh: '/refresh' };

  it.each([
    ['a released client', released, main],
    ['a new client', main, released],
  ])("refuse by name to put the other's audience on %s", (_, ofClient, ofAudience) => {
    const auth = ofClient.createAuthClient(axios.create(), options);
    expect(() => ofAudience.attachAudience(auth, axios.create(), { resource: 'files' })).toThrow(
      /auth must be from the same version/,
    );
  });

  it("refuse released peers by name for a worker's own store, and take them for a cookie", () => {
    const peers = releasedServer.createServerPeers();
    const clientOn = (store) => main.createAuthClient(axios.create(), { ...options, store, peers });
    expect(() => clientOn(main.createMemoryStore())).toThrow(
      /"peers" must be from the same version/,
    );
    expect(clientOn(main.createCookieStore({ jar: new Map() })).getState().status).toBe(
      'anonymous',
    );
  });
});
