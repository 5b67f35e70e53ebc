import { createSessionStorageStore, createStorageStore } from 'axios-auth-client';
import { beforeEach, describe, expect, it, vi } from 'vitest';
import { advance, watch } from '../support/client.js';
import { stubTabs } from './tabs.js';

let page, backend, locks, open, settle;
beforeEach(() => void ({ page, backend, locks, open, settle } = stubTabs()));

describe.each([
  ['createSessionStorageStore', createSessionStorageStore],
  ['createStorageStore', () => createStorageStore(window.sessionStorage)],
])('a tab on %s and its duplicate', (_, createStore) => {
  let ann, copy, stranger, visitor;
  beforeEach(async () => {
    [ann, stranger, visitor] = [open(createStore), open(createStore), open(createStore)];
    await ann.login('ann');
    await stranger.login('bob');
    copy = ann.duplicate();
    await settle();
  });

  it('spend the token once, and tell no other tab', async () => {
    backend.expire();
    const users = Promise.all([ann.user(), copy.user()]);
    await advance(500);
    await settle();
    expect(await users).toEqual(['ann', 'ann']);
    expect(backend).toMatchObject({ refreshes: 1, reuses: 0 });
    expect(copy.items.get('auth.session')).toContain(ann.auth.peekAccessToken());
    expect([stranger.heard, visitor.heard, page.items.size]).toEqual([[], [], 0]);
  });

  it('log out together', async () => {
    await copy.logout();
    await settle();
    expect(ann.onSessionEnd.mock.calls).toMatchObject([[{ reason: 'logout' }]]);
    expect(ann.reload().auth.getState().status).toBe('anonymous');
    expect([await stranger.user(), visitor.heard]).toEqual(['bob', []]);
  });

  it('are not logged out by a tab with no session', async () => {
    const other = open(createStore);
    await visitor.logout();
    await settle();
    expect([await ann.user(), other.heard]).toEqual(['ann', []]);
  });

  it('part at a new login', async () => {
    await copy.login('carol');
    await settle();
    copy.heard.length = 0;
    await ann.refresh();
    await copy.refresh();
    await copy.logout();
    await settle();
    expect([await ann.user(), copy.heard]).toEqual(['ann', []]);
  });
});

describe('a copy', () => {
  let ann;
  beforeEach(async () => {
    ann = open(createSessionStorageStore);
    await ann.login('ann');
  });

  it('that logs in during a refresh passes the successor on to the others', async () => {
    const copy = ann.duplicate();
    const held = backend.hold('/refresh');
    copy.refresh().catch(() => {});
    await held.arrived;
    await copy.login('bob');
    held.release();
    await advance();
    await settle();
    await ann.refresh();
    expect([await ann.user(), await copy.user(), backend.reuses]).toEqual(['ann', 'bob', 0]);
  });

  it('that was away waits for the newest token', async () => {
    const stale = new Map(ann.items);
    await ann.refresh();
    await advance(60_000);
    backend.expire();
    await ann.refresh();
    const user = watch(open(createSessionStorageStore, stale).user());
    await advance(5000);
    expect(user.settled).toBe(false);
    await settle();
    expect([user.value, backend.refreshes, backend.reuses]).toEqual(['ann', 2, 0]);
  });

  it('that was away hears of a logout', async () => {
    const stale = new Map(ann.items);
    await ann.logout();
    await advance(60_000);
    const back = open(createSessionStorageStore, stale);
    back.refresh().catch(() => {});
    await advance(500);
    await settle();
    expect([back.auth.getState().endedBy, backend.refreshes]).toEqual(['logout', 0]);
  });

  it('that comes back just after a logout hears of it second-hand', async () => {
    const stale = new Map(ann.items);
    ann.duplicate();
    await settle();
    await advance(2000);
    await ann.logout();
    await ann.login('bob');
    const news = page.pending.splice(0);
    const back = open(createSessionStorageStore, stale);
    await settle();
    await page.deliver(news);
    await settle();
    expect(back.auth.getState().endedBy).toBe('logout');
  });

  it('holds no lock or channel in the back-forward cache, and catches up after it', async () => {
    await ann.refresh();
    const copy = ann.duplicate();
    await settle();
    for (const tab of [ann, copy]) tab.fire('pagehide');
    await advance();
    expect(locks.held()).toEqual([]);

    ann.fire('pageshow');
    await ann.refresh();
    expect(page.pending).toEqual([]);
    copy.fire('pageshow');
    await settle();
    expect(copy.auth.peekAccessToken()).toBe(ann.auth.peekAccessToken());
  });

  it('that is alone waits for nobody after a reload', async () => {
    await ann.refresh();
    await ann.reload().refresh();
    expect(backend).toMatchObject({ refreshes: 2, reuses: 0 });
  });

  it('goes on in memory when its storage is emptied', async () => {
    ann.items.clear();
    await ann.refresh();
    expect(await ann.user()).toBe('ann');
  });

  it.each(['BroadcastChannel', 'navigator'])('works with no %s', async (name) => {
    vi.stubGlobal(name, undefined);
    const tab = ann.reload();
    backend.expire();
    expect(await tab.user()).toBe('ann');
  });
});

describe('a second client on one page', () => {
  it('waits for the refresh of the one that it replaces', async () => {
    const first = open(createSessionStorageStore);
    await first.login('ann');
    backend.expire();
    const held = backend.hold('/refresh');
    first.refresh().catch(() => {});
    await held.arrived;
    const user = first.reload().user();
    await advance(500);
    held.release();
    await advance();
    await settle();
    expect([await user, backend.refreshes]).toEqual(['ann', 1]);
  });

  it("does not put an earlier session over the other's login", async () => {
    const first = open(createSessionStorageStore);
    await first.login('ann');
    const [second, copy] = [open(createSessionStorageStore, first.items), first.duplicate()];
    await settle();
    await advance(10);
    await first.login('bob');
    await copy.refresh();
    await settle();
    expect([await second.user(), await first.reload().user()]).toEqual(['bob', 'bob']);
  });
});
