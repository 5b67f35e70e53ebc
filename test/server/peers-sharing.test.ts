import { beforeEach, describe, expect, it, vi } from 'vitest';
import { createBackend } from '../support/backend.js';
import { advance, failure, times, watch } from '../support/client.js';
import { createFakeRedis } from './peers-fake-redis.js';
import { createSite, finish, replica, storeOf, useVirtualTime } from './peers-support.js';

const FIREWALL = { status: 403, body: '<html>Blocked</html>' };

describe.each(['one process', 'two replicas'])('in %s', (setup) => {
  let redis, one, two, site, backend, cookie;
  const request = (...args) => site.request(...args);
  const rotate = (...args) => finish<any>(site.rotate(...args));
  const errorOf = (promise) => finish(failure(promise));

  async function open(options = {}, common = {}) {
    site = createSite((backend = createBackend(options)), { perRequest: false, ...common });
    cookie = await site.login();
  }

  /** Starts a refresh on the first replica, whose reply is kept back. */
  async function holdRefresh(sent = cookie, options = {}) {
    const { release } = backend.hold('/refresh');
    const holder = request(one, sent, options);
    const refreshing = watch(holder.auth.refresh());
    await advance();
    return { ...holder, release, refreshing };
  }

  beforeEach(async () => {
    useVirtualTime();
    redis = createFakeRedis();
    const create = () => replica({ redis: redis.connect() });
    [one, two] = setup === 'one process' ? Array(2).fill(replica()) : [create(), create()];
    await open();
  });

  describe('a token that rotates', () => {
    it('is spent once for each user, and all get the same record', async () => {
      const cookies = [cookie, await site.login(backend.signIn('second'))];
      backend.expire();
      const requests = times(12, (index) => request(index < 6 ? one : two, cookies[index % 2]));
      const users = await finish(Promise.all(requests.map(({ user }) => user())));
      expect(users).toEqual(times(12, (index) => (index % 2 ? 'second' : 'first')));
      expect(backend.refreshes).toBe(2);
      const names = requests.map(
        ({ store }) => `${store.record.revision} ${store.record.generation}`,
      );
      expect(new Set(names).size).toBe(2);
      expect(requests.flatMap(({ onError }) => onError.mock.calls)).toEqual([]);
    });

    it('gets its successor for graceMs, and then nothing is left', async () => {
      const next = await rotate(one, cookie);
      await advance(29_999);
      expect((await rotate(two, cookie)).refreshToken).toBe(next.refreshToken);
      await advance(5000);
      expect([one.entries.size, two.entries.size, redis.liveKeys()]).toEqual([0, 0, []]);
      expect(vi.getTimerCount()).toBe(0);
    });

    it('is left to the auth server after graceMs', async () => {
      await rotate(one, cookie);
      await advance(30_000);
      await errorOf(site.rotate(two, cookie));
      expect(backend.reuses).toBe(1);
    });

    it('gets the newest successor, with a user that only an earlier reply had', async () => {
      await open({}, { readReply: ({ user }) => ({ user }) });
      backend.once('/refresh', (_, next) => ({ body: { ...next().body, user: 'Ann' } }));
      const newest = await rotate(one, await rotate(two, await rotate(one, cookie)));
      const { accessToken, refreshToken, revision } = newest;
      const expected = { accessToken, refreshToken, revision, generation: 3, user: 'Ann' };
      expect(await rotate(two, cookie)).toMatchObject(expected);
      expect(backend.refreshes).toBe(3);
    });

    it('waits for a successor that is being spent, which it would overwrite', async () => {
      const holder = await holdRefresh(await rotate(one, cookie));
      const late = site.rotate(two, cookie);
      await advance(100);
      holder.release();
      expect((await finish<any>(late)).refreshToken).toBe('secret-refresh-3');
    });

    it('keeps that successor if its refresh fails, and leaves its turn free', async () => {
      const next = await rotate(one, cookie);
      backend.once('/refresh', () => new Promise((end) => setTimeout(end, 100, { status: 404 })));
      watch(site.rotate(one, next));
      await advance();
      expect((await rotate(two, cookie)).refreshToken).toBe(next.refreshToken);
      await advance(1000);
      expect((await rotate(one, next)).generation).toBe(2);
    });

    it.each([
      ['a JWT', { lifetime: 60 }, {}],
      ['expiresIn', {}, { expiresIn: 60 }],
    ])('gains no lifetime by %s when it is handed out late', async (_by, options, fields) => {
      await open(options);
      backend.once('/refresh', (_, next) => ({ body: { ...next().body, ...fields } }));
      const expiresAt = Date.now() + 60_000;
      await rotate(one, cookie);
      await advance(20_000);
      expect((await rotate(two, cookie)).expiresAt).toBe(expiresAt);
    });

    it('refreshes a successor that has expired, before any request is sent', async () => {
      await open({ lifetime: 10 });
      await rotate(one, cookie);
      await advance(20_000);
      expect(await finish(request(two, cookie).user())).toBe('first');
      expect([backend.refreshes, backend.calls('/me').length]).toEqual([2, 1]);
    });

    it('is passed on though the reply was otherwise of no use', async () => {
      backend.once('/refresh', (_, next) => ({ body: { refreshToken: next().body.refreshToken } }));
      await errorOf(site.rotate(one, cookie));
      const late = request(two, cookie);
      expect((await errorOf(late.auth.refresh())).message).toMatch(/no access token/);
      expect(late.store.record.refreshToken).toBe('secret-refresh-2');
      await rotate(one, late.store.record);
      expect((await rotate(two, cookie)).accessToken).toBe('secret-access-3');
      expect(backend.reuses).toBe(0);
    });

    it('keeps the last access token where a later reply had none', async () => {
      const next = await rotate(one, cookie);
      backend.once('/refresh', (_, next) => ({ body: { refreshToken: next().body.refreshToken } }));
      await errorOf(site.rotate(one, next));
      const expected = { accessToken: next.accessToken, refreshToken: 'secret-refresh-3' };
      expect(await rotate(two, cookie)).toMatchObject(expected);
    });

    it('may be the access token, where there is no other', async () => {
      const refresh = vi.fn(({ accessToken }) => `${accessToken}+`);
      await open({}, { refresh });
      cookie = await site.login('token');
      await rotate(one, await rotate(one, cookie));
      expect((await rotate(two, cookie)).accessToken).toBe('token++');
      expect(refresh).toHaveBeenCalledTimes(2);
    });

    it('may come round again, as from a mock', async () => {
      const refresh = ({ refreshToken }) => ({
        accessToken: 'access',
        refreshToken: refreshToken === 'even' ? 'odd' : 'even',
      });
      await open({}, { refresh });
      cookie = await site.login({ accessToken: 'access', refreshToken: 'even' });
      await rotate(one, await rotate(one, cookie));
      expect((await rotate(two, cookie)).refreshToken).toBe('even');
      await finish(request(two, cookie).auth.logout());
    });
  });

  describe('a turn', () => {
    it('is kept through a slow refresh', async () => {
      const holder = await holdRefresh();
      const waiting = site.rotate(two, cookie);
      await advance(14_000);
      holder.release();
      const start = Date.now();
      expect((await finish<any>(waiting)).refreshToken).toBe('secret-refresh-2');
      expect(Date.now() - start).toBeLessThanOrEqual(250);
    });

    it('is waited for no longer than the timeout, and a late reply is still shared', async () => {
      const holder = await holdRefresh();
      const waiter = request(two, cookie);
      expect((await errorOf(waiter.auth.refresh())).code).toBe('ERR_REFRESH_FAILED');
      holder.release();
      await advance(1000);
      expect(waiter.store.record).toEqual(cookie);
      expect((await rotate(two, cookie)).refreshToken).toBe('secret-refresh-2');
    });

    it('hands out no successor whose own refresh outlasts the wait', async () => {
      await holdRefresh(await rotate(one, cookie));
      const waiter = request(two, cookie, { refreshTimeoutMs: 100 });
      await errorOf(waiter.auth.refresh());
      await advance(1000);
      expect(waiter.store.record).toEqual(cookie);
    });

    it('is given up by a client that is disposed, or can no longer store a token', async () => {
      const [gone, sealed] = times(2, () => request(two, cookie));
      const errors = [gone, sealed].map(({ auth }) => failure(auth.refresh()));
      gone.auth.dispose();
      sealed.store.readOnly = true;
      expect((await finish<any>(Promise.all(errors))).map(({ code }) => code)).toEqual(
        times(2, () => 'ERR_REFRESH_FAILED'),
      );
      expect(backend.refreshes).toBe(0);
      const start = Date.now();
      await rotate(one, cookie);
      expect(Date.now()).toBe(start);
    });

    it('is no longer waited for once the client is disposed', async () => {
      await holdRefresh();
      const { auth } = request(two, cookie);
      const waiting = watch(auth.refresh());
      await advance(100);
      auth.dispose();
      await advance();
      expect(waiting.error.message).toMatch(/disposed/);
    });
  });

  describe('a server that does not rotate', () => {
    let serial;
    beforeEach(() => {
      serial = 0;
      backend.on('/refresh', () => ({
        body: { accessToken: `access-${++serial}`, expiresIn: 10 },
      }));
    });

    it('is asked once by those with an older token, and again by one with the newest', async () => {
      const [next, same] = await finish<any>(
        Promise.all([one, two].map((peers) => site.rotate(peers, cookie))),
      );
      expect([next.accessToken, same.accessToken]).toEqual(['access-1', 'access-1']);
      expect((await rotate(two, next)).accessToken).toBe('access-2');
      expect(await rotate(one, cookie)).toMatchObject({ accessToken: 'access-2', generation: 2 });
    });

    it('is asked again when the shared token has expired', async () => {
      await rotate(one, cookie);
      await advance(10_000);
      expect((await rotate(two, cookie)).accessToken).toBe('access-2');
    });

    it('is asked again when the shared token is the one that was refused', async () => {
      const { accessToken } = await rotate(one, cookie);
      await rotate(two, { ...cookie, accessToken });
      backend.expire();
      await errorOf(request(two, cookie).user());
      expect(serial).toBe(1);
      await errorOf(request(two, { ...cookie, accessToken }).user());
      expect(serial).toBe(2);
    });

    it('may give the same token to a login that follows a logout', async () => {
      await finish(request(one, cookie).auth.logout());
      await advance(1);
      const again = await site.login({ accessToken: 'new', refreshToken: cookie.refreshToken });
      expect((await rotate(two, again)).accessToken).toBe('access-1');
    });
  });

  describe('a failure', () => {
    it('that is a refusal ends the session for all, and for those with an older token', async () => {
      const next = await rotate(one, cookie);
      backend.revokeAll();
      const { message } = await errorOf(site.rotate(one, next));
      for (const held of [next, cookie]) {
        const { auth, store } = request(two, held);
        expect(await errorOf(auth.refresh())).toMatchObject({
          code: 'ERR_SESSION_EXPIRED',
          message,
        });
        expect(store.record).toBeNull();
      }
      expect(backend.refreshes).toBe(2);
    });

    it('that is a refusal does not hold for a later login with that token', async () => {
      backend.once('/refresh', { status: 401 });
      await errorOf(site.rotate(one, cookie));
      const again = await site.login({ refreshToken: cookie.refreshToken });
      expect((await rotate(two, again)).generation).toBe(1);
    });

    it('is retried by the holder alone, and its pause grows', async () => {
      backend.on('/refresh', { status: 503 });
      for (const [round, pauseMs] of [1000, 2000, 4000].entries()) {
        const { message } = await errorOf(site.rotate(round % 2 ? two : one, cookie));
        await advance(pauseMs - 1);
        const { auth, store } = request(round % 2 ? one : two, cookie);
        const shared = watch(auth.refresh());
        await advance();
        expect(shared.error).toMatchObject({ code: 'ERR_REFRESH_FAILED', message });
        expect([backend.refreshes, store.record]).toEqual([3 * round + 3, cookie]);
        await advance(1);
      }
    });

    it('is handed on with what is left of Retry-After, even beyond graceMs', async () => {
      backend.once('/refresh', { status: 429, headers: { 'retry-after': '60' } });
      backend.expire();
      await errorOf(site.rotate(one, cookie));
      await advance(40_000);
      const { user } = request(two, cookie);
      await errorOf(user());
      await advance(19_999);
      await errorOf(user());
      await advance(1);
      expect(await finish(user())).toBe('first');
    });

    it('does not stop refresh() in a client that has had it already', async () => {
      backend.on('/refresh', { status: 404 });
      const [holder, other] = [request(one, cookie), request(two, cookie)];
      const counts = [];
      for (const { auth } of [holder, holder, other, other]) {
        await errorOf(auth.refresh());
        counts.push(backend.refreshes);
      }
      expect(counts).toEqual([1, 2, 2, 3]);
    });

    it('that says "not due" holds back early refreshes, and no other', async () => {
      await open({ lifetime: 100 });
      await advance(80_000);
      backend.once('/refresh', { status: 400 });
      for (const peers of [one, two]) {
        expect(await finish(request(peers, cookie).user())).toBe('first');
        await advance(5000);
      }
      expect(backend.refreshes).toBe(1);
      expect((await rotate(two, cookie)).generation).toBe(1);
    });

    it('that may be a firewall holds back all but a refresh that the API asks for', async () => {
      backend.once('/refresh', FIREWALL);
      for (const peers of [one, two]) await errorOf(site.rotate(peers, cookie));
      expect(backend.refreshes).toBe(1);
      backend.expire();
      expect(await finish(request(two, cookie).user())).toBe('first');
    });
  });

  describe('a logout', () => {
    it('with an old token revokes the newest, and ends all of them', async () => {
      const next = await rotate(one, cookie);
      const newest = await rotate(one, next);
      await finish(request(two, cookie).auth.logout());
      expect(backend.revoked).toEqual([newest.refreshToken]);
      expect(backend.calls('/revoke')[0].headers.authorization).toContain(newest.accessToken);
      for (const held of [cookie, next, newest]) {
        const error = await errorOf(site.rotate(one, held));
        expect(error).toMatchObject({ code: 'ERR_SESSION_EXPIRED' });
        expect(error.message).toMatch(/logged out/);
      }
      expect(backend.refreshes).toBe(2);
    });

    it('with the newest token ends the older ones, with no revocation too', async () => {
      const next = await rotate(one, cookie);
      await finish(request(two, next, { revoke: undefined }).auth.logout());
      expect((await errorOf(site.rotate(one, cookie))).code).toBe('ERR_SESSION_EXPIRED');
    });

    it('ends the session of a worker that was given the same token by itself', async () => {
      const other = await site.login({ refreshToken: cookie.refreshToken });
      await advance(1);
      await finish(request(one, cookie).auth.logout());
      await errorOf(site.rotate(two, other));
      expect(backend.refreshes).toBe(0);
    });

    it('overtakes a refresh, whose client signs out and revokes what it got', async () => {
      const holder = await holdRefresh();
      const waiter = request(two, cookie);
      watch(waiter.auth.refresh());
      await finish(request(two, cookie).auth.logout());
      holder.release();
      await advance(1000);
      expect([holder.store.record, waiter.store.record]).toEqual([null, null]);
      expect(holder.onSessionEnd.mock.calls).toEqual([[{ reason: 'logout' }]]);
      expect(backend.revoked).toEqual(['secret-refresh-1', 'secret-refresh-2']);
    });

    it('that overtakes a refresh leaves a later login in the store', async () => {
      const holder = await holdRefresh();
      await finish(request(two, cookie).auth.logout());
      await advance(1);
      const later = (holder.store.record = await site.login(backend.signIn('second')));
      holder.release();
      await advance(1000);
      expect(holder.store.record).toEqual(later);
      expect(backend.revoked).toContain('secret-refresh-2');
    });

    it('may refresh once to get its revocation through, pause or not', async () => {
      backend.once('/refresh', { status: 404 });
      await errorOf(site.rotate(one, cookie));
      backend.on('/revoke', ({ headers }, next) =>
        headers.authorization.endsWith('access-1') ? { status: 401 } : next(),
      );
      for (const peers of [one, two]) await finish(request(peers, cookie).auth.logout());
      expect([backend.refreshes, backend.revoked]).toEqual([2, ['secret-refresh-2']]);
    });
  });

  describe('workers that share a store', () => {
    it('never put an older record over a newer one', async () => {
      const store = storeOf(cookie);
      const [busy, idle] = [one, two].map((peers) => request(peers, null, { store }));
      for (let count = 0; count < 3; count++) await finish(busy.auth.refresh());
      const newest = store.record;
      await finish(idle.auth.refresh());
      expect(store.record).toEqual(newest);
    });

    it('keep the order of records after one of them has skipped some', async () => {
      const [busy, idle] = [one, two].map((peers) => request(peers, cookie));
      for (let count = 0; count < 3; count++) await finish(busy.auth.refresh());
      for (let count = 0; count < 2; count++) await finish(idle.auth.refresh());
      busy.store.record = idle.store.record;
      await advance(60_000);
      await finish(busy.auth.refresh());
      expect([backend.reuses, busy.store.record.generation]).toEqual([0, 4]);
    });

    it("keep a refresh during which a slow worker's copy of its token was stored", async () => {
      const next = await rotate(one, cookie);
      await advance(10);
      const copy = await rotate(two, cookie);
      const holder = await holdRefresh(next);
      holder.store.record = copy;
      holder.release();
      await advance();
      expect(holder.store.record.refreshToken).toBe('secret-refresh-3');
    });
  });
});
