// A logout revokes the newest token, where a store holds the only copy of a session.
import { beforeEach, describe, expect, it } from 'vitest';
import { advance, times, watch } from '../support/client.js';
import { KEEPERS, keptBy, PEERS, shareNoLogouts } from './only-copy-support.js';
import { finish, replica, useVirtualTime } from './peers-support.js';
import { createFakeSessions, down } from './sessions-support.js';
import { createSite, moveTo, respondOk } from './site.js';

const METHODS = ['get', 'set', 'delete'];
const REFRESH_AT_MS = 2000;
const delay = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

beforeEach(useVirtualTime);

describe.each(KEEPERS)("with %s, a logout that crosses another process's refresh", (keeper) => {
  /** Each call to the store takes `legMs` there, and as long back. */
  async function cross(logoutAtMs, legMs) {
    const { backend, store, tokens, open } = await keptBy(keeper);
    const peers = PEERS['two processes on a lock']();
    const [refresher, leaver] = [await open(peers[0]), await open(peers[1])];
    let newest = tokens.refreshToken;
    backend.on('/refresh', (_, next) => {
      const answer = next();
      newest = answer.body?.refreshToken ?? newest;
      return delay(50).then(() => answer);
    });
    for (const name of METHODS) {
      store.on(name, async (next) => {
        const result = await delay(legMs).then(next);
        return delay(legMs).then(() => result);
      });
    }
    watch(delay(REFRESH_AT_MS).then(refresher.refresh));
    const logout = delay(logoutAtMs).then(leaver.logout);
    await advance(30_000);
    await logout;
    return { logoutAtMs, isRevoked: backend.revoked.includes(newest), left: store.records() };
  }

  it.each([20, 250])(
    'revokes the newest token whenever it begins, with a store %i ms away',
    async (legMs) => {
      shareNoLogouts();
      const runs = [];
      for (const atMs of times(24, (index) => REFRESH_AT_MS + (index - 6) * legMs + 1)) {
        runs.push(await cross(atMs, legMs));
      }
      expect(runs.filter(({ isRevoked, left }) => !isRevoked || left.length)).toEqual([]);
    },
  );
});

describe.each([
  ['logoutRoute', (site) => site.post('logoutRoute')],
  ['a logout in handle', (site) => site.visit((auth) => auth.logout().then(respondOk))],
])('%s has revoked the token by the time that it answers', (_, logOut) => {
  it.each([
    ['all calls', METHODS],
    ['reads', ['get']],
    ['writes', ['set', 'delete']],
  ])('if %s fail for half a second', async (_, methods) => {
    const sessions = createFakeSessions();
    const site = createSite({ sessions, peers: replica() });
    const tokens = site.backend.signIn();
    await finish(site.logIn(tokens));
    for (const name of methods) setTimeout(sessions.on(name, down), 500);
    const outcome = logOut(site).then(({ ok }) => ({ ok, revoked: [...site.backend.revoked] }));
    expect(await finish(outcome)).toEqual({ ok: true, revoked: [tokens.refreshToken] });
    expect([sessions.records(), site.cookies.size]).toEqual([[], 0]);
  });
});

it("leaves another job's later login, which it finds once the store can be read", async () => {
  const { open, store, backend } = await keptBy('jobs');
  const next = await open();
  setTimeout(store.on('get', down), 500);
  const logout = (await open()).logout();
  await advance(300);
  await finish(Promise.all([logout, next.setSession(backend.signIn('Bob'))]));
  expect((await finish<any>((await open()).axios.get('/me'))).data.user).toBe('Bob');
});

describe.each(KEEPERS)('with %s', (keeper) => {
  it.each([
    ['endSession', 0],
    ['logout', 1],
  ])('a logout has no part in the next session, which %s ends', async (end, count) => {
    const { open, backend } = await keptBy(keeper);
    const [auth, bob] = [await open(), backend.signIn('Bob')];
    await finish(
      auth
        .logout()
        .then(() => auth.setSession(bob))
        .then(auth[end]),
    );
    await advance(5000);
    expect(backend.revoked.filter((token) => token === bob.refreshToken)).toHaveLength(count);
  });

  it.each(['logout', 'endSession'])('%s waits for no read once it knows the token', async (end) => {
    const { open, store } = await keptBy(keeper);
    const auth = await open();
    store.on('get', down);
    watch(auth[end]());
    await advance();
    expect(store.records()).toEqual([]);
  });
});

it("revokes a sealed cookie's token, if the request that moved it in has deleted the record", async () => {
  shareNoLogouts();
  const sealed = createSite();
  await finish(sealed.logIn());
  const sessions = createFakeSessions();
  const site = moveTo(sealed, { sessions, peers: replica() });
  await finish(site.server.clientFor({ get: (name) => site.cookies.get(name) }));

  // The logout cannot read at first, and that request sees its mark before it reads again.
  const mendReads = sessions.on('get', down);
  sessions.on('set', (next) => {
    for (const key of sessions.records()) sessions.entries.delete(key);
    mendReads();
    return next();
  });
  expect((await finish(site.post('logoutRoute'))).status).toBe(204);
  expect(sealed.backend.revoked).toHaveLength(1);
});
