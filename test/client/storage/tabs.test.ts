import { createLocalStorageStore, createMemoryStore } from 'axios-auth-client';
import { beforeEach, describe, expect, it, vi } from 'vitest';
import { createBackend } from '../../support/backend.js';
import { advance, failure, useFakeTime, watch } from '../../support/client.js';
import { stubPage } from '../../support/page.js';
import { openTab, twoTabs } from '../../support/tabs.js';

let page, backend;
beforeEach(() => {
  useFakeTime();
  page = stubPage();
  backend = createBackend();
});

const revoke = '/revoke';
const stored = () => JSON.parse(page.items.get('auth.session') ?? 'null');
const tokenOf = ({ auth }) => auth.getAccessToken();

describe('tabs that share a store', () => {
  it('follow a login, a refresh and a logout without a request or a write', async () => {
    const store = createLocalStorageStore();
    const writes = [vi.spyOn(store, 'set'), vi.spyOn(store, 'clear')];
    const [one, other] = [openTab(backend, { revoke }), openTab(backend, { revoke, store })];
    for (const [act, token] of [
      [() => one.auth.setSession(backend.signIn()), 'secret-access-1'],
      [one.auth.refresh, 'secret-access-2'],
      [one.auth.logout, undefined],
    ] as any) {
      await act();
      await page.deliver();
      expect(await tokenOf(other)).toBe(token);
    }
    expect(backend.seen.map(({ path }) => path)).toEqual(['/refresh', '/revoke']);
    expect([other.onSessionEnd.mock.calls, writes.flatMap(({ mock }) => mock.calls)]).toEqual([
      [[{ reason: 'logout' }]],
      [],
    ]);
  });

  it('follow an ended session, whose broadcast holds no token', async () => {
    const [one, other] = await twoTabs(page, backend, { revoke });
    backend.revokeAll();
    const slow = backend.hold('/me');
    const request = failure(other.api.get('/me'));
    await failure(one.auth.refresh());
    expect(JSON.stringify(page.pending.map(({ data }) => data))).not.toContain('secret');
    await page.deliver();
    slow.release();
    expect((await request).code).toBe('ERR_SESSION_EXPIRED');
    expect(other.onSessionEnd.mock.calls).toMatchObject([
      [{ reason: 'expired', error: { code: 'ERR_SESSION_EXPIRED' } }],
    ]);
  });

  it('take the expiry of a login that they missed for a change of session', async () => {
    const [one, other] = await twoTabs(page, backend, { revoke });
    const { config } = await other.api.get('/me');
    await one.auth.setSession({ accessToken: 'dead', refreshToken: 'dead' });
    await failure(one.auth.refresh());
    await page.deliver(page.pending.splice(0).reverse());
    expect((await failure(other.api.request(config))).code).toBe('ERR_SESSION_CHANGED');
  });

  it('do not talk if their stores are private', async () => {
    const [one] = [1, 2].map(() => openTab(backend, { revoke, store: createMemoryStore() }));
    await one.auth.setSession('token');
    expect(page.pending).toEqual([]);
  });

  it.each([
    ['refreshes', (auth) => auth.refresh(), 'secret-access-3'],
    ['logins', (auth) => auth.setSession(backend.signIn()), 'secret-access-3'],
    [
      'a refresh and a logout',
      (auth, second) => (second ? auth.logout() : auth.refresh()),
      undefined,
    ],
    [
      'a login and a logout',
      (auth, second) => (second ? auth.logout() : auth.setSession('new')),
      undefined,
    ],
  ])('end up alike when they hear of %s in the wrong order', async (_, act, token) => {
    const [one, other] = await twoTabs(page, backend, { revoke });
    await act(one.auth, false);
    await act(one.auth, true);
    await page.deliver(page.pending.splice(0).reverse());
    expect([await tokenOf(one), await tokenOf(other), stored()?.accessToken]).toEqual([
      token,
      token,
      token,
    ]);
  });

  it('agree on one of two logins in the same millisecond, in the store too', async () => {
    for (let round = 0; round < 10; round++) {
      const tabs = [openTab(backend, { revoke }), openTab(backend, { revoke })];
      await Promise.all(tabs.map(({ auth }, index) => auth.setSession(`token-${index}`)));
      await page.deliver();
      expect(await Promise.all(tabs.map(tokenOf))).toEqual([
        stored().accessToken,
        stored().accessToken,
      ]);
      for (const { auth } of tabs) auth.dispose();
    }
  });

  it('clear what a tab wrote before it heard of the logout', async () => {
    const [one, other] = await twoTabs(page, backend, { revoke });
    const early = page.items.get('auth.session');
    const refresh = backend.hold('/refresh');
    watch(other.auth.refresh());
    await refresh.arrived;
    refresh.release();
    await advance();
    const late = page.items.get('auth.session');
    page.items.set('auth.session', early);
    await one.auth.logout();
    page.items.set('auth.session', late);
    await page.deliver();
    expect([await tokenOf(one), await tokenOf(other), stored()]).toEqual([
      undefined,
      undefined,
      null,
    ]);
    expect(backend.revoked).toEqual(['secret-refresh-1', 'secret-refresh-2']);
  });

  it.each([
    [{}, undefined, ['secret-refresh-1', 'secret-refresh-2']],
    [{}, { status: 404 }, ['secret-refresh-1']],
    [{ revoke: undefined }, undefined, []],
  ])(
    'revoke what a refresh brings after another tab has logged out (%j, %j)',
    async (options, answer, revoked) => {
      const [one, other] = await twoTabs(page, backend, { revoke, ...options });
      const refresh = backend.hold('/refresh');
      const waiter = failure(other.auth.refresh());
      await refresh.arrived;
      await one.auth.logout();
      await page.deliver();
      expect((await waiter).code).toBe('ERR_SESSION_CHANGED');
      refresh.release(answer);
      await advance();
      expect([backend.revoked, stored()]).toEqual([revoked, null]);
    },
  );

  it.each([
    [
      'a failed refresh',
      ({ auth }) => (backend.once('/refresh', { status: 404 }), failure(auth.refresh())),
    ],
    [
      "the next session's refresh",
      ({ auth }) => auth.setSession(backend.signIn()).then(auth.refresh),
    ],
  ])(
    'revoke once what they got before they heard of a logout, though %s came after',
    async (_, act) => {
      const [one, other] = await twoTabs(page, backend, { revoke });
      backend.once('/revoke', { status: 503 });
      await one.auth.logout();
      const news = page.pending.splice(0);
      await other.auth.refresh();
      await act(other);
      await page.deliver([...news, ...news]);
      expect(backend.revoked).toEqual(['secret-refresh-2']);
    },
  );

  it('follow a login in a new tab after the clock was set back', async () => {
    const [one] = await twoTabs(page, backend, { revoke });
    await one.auth.logout();
    await page.deliver();
    vi.setSystemTime(Date.now() - 3_600_000);
    await openTab(backend, { revoke }).auth.setSession('new');
    await page.deliver();
    expect([await tokenOf(one), stored().accessToken]).toEqual(['new', 'new']);
  });

  it('catch up on what they missed in the back-forward cache', async () => {
    const [one, other] = await twoTabs(page, backend, { revoke });
    await advance(1000);
    page.fire('pagehide');
    await one.auth.logout();
    page.fire('pageshow');
    await advance(1000);
    expect(other.auth.getState().status).toBe('anonymous');
  });

  it.each([
    ['null', () => null],
    ['text', () => 'logout'],
    ['a broken record', (record) => ({ ...record, generation: 9, accessToken: 'a\nb' })],
    ['a record with no token', (record) => ({ ...record, generation: 9, accessToken: undefined })],
    [
      'a newer version',
      (record) => ({ ...record, version: 2, generation: 9, accessToken: 'other' }),
    ],
    [
      'an earlier update',
      (record) => ({
        ...record,
        updatedAt: record.updatedAt - 1,
        revision: 'zzz',
        accessToken: 'other',
      }),
    ],
    ['the same record', (record) => ({ ...record, accessToken: 'other' })],
    [
      'the end of an earlier session',
      (record) => ({
        ...record,
        sessionId: 'zzz',
        startedAt: record.startedAt - 1,
        ended: 'logout',
      }),
    ],
  ])('ignore a message that is %s', async (_, make) => {
    const [one] = await twoTabs(page, backend, { revoke });
    const before = stored();
    page.tell(make(before));
    await advance();
    expect([await tokenOf(one), stored()]).toEqual(['secret-access-1', before]);
  });

  it("do not write over a newer version's record that a message announced", async () => {
    const [one] = await twoTabs(page, backend, { revoke });
    const record = stored();
    page.items.set('auth.session', '{"version":2}');
    page.tell({ version: 2 });
    page.tell({ ...record, updatedAt: 0 });
    await advance();
    expect([await tokenOf(one), stored()]).toEqual(['secret-access-1', { version: 2 }]);
  });

  it('never take back a session that they saw end, whatever the clock does', async () => {
    const [one] = await twoTabs(page, backend, { revoke });
    const record = stored();
    await advance(60_000);
    await one.auth.logout();
    vi.setSystemTime(Date.now() - 30_000);
    page.tell(record);
    expect(await tokenOf(one)).toBeUndefined();
  });
});
