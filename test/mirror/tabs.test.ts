import {
  createLocalStorageStore,
  createMirroredStore,
  createRememberMeStore,
  createSessionStorageStore,
} from 'axios-auth-client';
import { beforeEach, describe, expect, it } from 'vitest';
import { stubTabs } from '../copies/tabs.js';
import { advance } from '../support/client.js';

let page, backend, open, settle, shared;
beforeEach(() => {
  ({ page, backend, open, settle } = stubTabs());
  shared = { copy: null };
});

/** @param place Where this tab's helpers keep the copy. */
const openTab = (place = shared) =>
  open(() =>
    createMirroredStore(createLocalStorageStore(), {
      read: () => place.copy,
      write: (tokens) => (place.copy = tokens),
    }),
  );

async function pass(ms) {
  for (let left = ms; left > 0; left -= 100) {
    await settle();
    await advance(100);
  }
}

/** The second finds the session before the first has stored it, and a little later. */
async function twoAtOnce() {
  shared.copy = backend.signIn('ann');
  const first = openTab();
  await advance(20);
  const stored = page.items.get('auth.session');
  page.items.clear();
  const second = openTab();
  await advance();
  page.items.set('auth.session', stored);
  return [first, second];
}

describe('tabs that find one session in the copy at once', () => {
  it('spend its token once, though the later has the later date', async () => {
    const tabs = await twoAtOnce();
    backend.expire();
    const users = Promise.all(tabs.map((tab) => tab.user()));
    await advance(500);
    await pass(3000);
    expect([await users, backend.refreshes]).toEqual([['ann', 'ann'], 1]);
    await advance(20_000);
    await openTab().refresh();
    expect(backend.reuses).toBe(0);
  });

  it("follow the first one's logout", async () => {
    shared.copy = backend.signIn('ann');
    const [first, late] = [openTab(), { copy: shared.copy }];
    await first.logout();
    await advance(20);
    const second = openTab(late);
    await page.deliver(page.pending.splice(0));
    second.run(() => page.tell({ ...JSON.parse(JSON.stringify(endOf(second))) }));
    await pass(3000);
    expect([await first.user(), await second.user(), page.items.size]).toEqual([
      'nobody',
      'nobody',
      0,
    ]);
  });

  /** The broadcast of a logout that came a moment before this tab's session began. */
  function endOf({ auth }) {
    const at = Date.now() - 10;
    const ids = { sessionId: 'end', revision: 'end', endedId: auth.getState().sessionId };
    return { version: 1, ...ids, generation: 0, startedAt: at, updatedAt: at, ended: 'logout' };
  }
});

describe('a tab that sees the copy', () => {
  let one, other, view;
  beforeEach(async () => {
    [one, other] = [openTab(), openTab((view = { copy: null }))];
    await one.login('ann');
    view.copy = shared.copy;
    await pass(3000);
  });

  it('late brings no spent token back', async () => {
    await one.refresh();
    await settle();
    await other.refresh();
    expect(backend).toMatchObject({ refreshes: 2, reuses: 0 });
  });

  it('late does not undo a logout', async () => {
    await one.logout();
    await pass(3000);
    expect([await other.user(), await one.user(), view.copy]).toEqual(['nobody', 'nobody', null]);
  });

  it("early does not send Ann's request as Bob", async () => {
    const stored = page.items.get('auth.session');
    await one.login('bob');
    view.copy = shared.copy;
    page.items.set('auth.session', stored);
    const user = other.user();
    await advance(900);
    await settle();
    expect(await user).toBe('nobody');
    expect(other.auth.getState().sessionId).toBe(one.auth.getState().sessionId);
  });

  it("change with no word from a tab takes that for other code's, a second later", async () => {
    view.copy = shared.copy = null;
    other.fire('storage');
    await pass(900);
    expect(other.onSessionEnd).not.toHaveBeenCalled();
    await pass(300);
    for (const tab of [one, other]) expect(tab.auth.getState().endedBy).toBe('logout');
  });
});

it("keeps a copy in each page's memory in step, and takes its emptiness for no logout", async () => {
  const memory: any = { copy: null };
  const [one, other] = [openTab(), openTab(memory)];
  await one.login('ann');
  await pass(3000);
  await one.refresh();
  await pass(3000);
  expect([await one.user(), await other.user(), memory.copy]).toEqual(['ann', 'ann', shared.copy]);
});

it('hears of a removal by its event, at once where it is the only tab', async () => {
  const tab = openTab();
  await tab.login('ann');
  shared.copy = null;
  tab.fire('storage');
  await advance(50);
  expect(tab.auth.getState().endedBy).toBe('logout');
});

describe('helpers that choose a storage by one flag for all tabs', () => {
  let isRemembered;
  const place = () => (isRemembered ? window.localStorage : window.sessionStorage);
  const createStore = () =>
    createMirroredStore(createRememberMeStore({ remember: () => isRemembered }), {
      read: () => JSON.parse(place().getItem('tokens') ?? 'null'),
      write: (tokens) =>
        tokens ? place().setItem('tokens', JSON.stringify(tokens)) : place().removeItem('tokens'),
    });

  it.each([true, false])('keep a session where they had it: remembered %s', async (flag) => {
    isRemembered = flag;
    const items = new Map();
    (flag ? page.items : items).set('tokens', JSON.stringify(backend.signIn('ann')));
    const tab = open(createStore, items);
    backend.expire();
    expect(await tab.user()).toBe('ann');
    expect([page.items.size, items.size]).toEqual(flag ? [2, 0] : [0, 2]);
  });

  it("neither make Ann's tab Bob's, nor put her tokens over his", async () => {
    const [ann, bob] = [open(createStore), open(createStore)];
    isRemembered = false;
    await ann.login('ann');
    await advance(10);
    isRemembered = true;
    await bob.login('bob');
    const bobs = page.items.get('tokens');
    await pass(3000);
    await ann.refresh();
    expect(await ann.user()).toBe('ann');
    await ann.logout();
    await pass(3000);
    expect([await ann.user(), await bob.user(), page.items.get('tokens')]).toEqual([
      'nobody',
      'bob',
      bobs,
    ]);
  });
});

it("does not take an unremembered tab's tokens for a refresh of the remembered session", async () => {
  const createStore = () =>
    createMirroredStore(
      createRememberMeStore({ remember: () => !window.sessionStorage.getItem('tokens') }),
      {
        read: () =>
          JSON.parse(
            window.sessionStorage.getItem('tokens') ?? window.localStorage.getItem('tokens'),
          ),
        write() {},
      },
    );
  page.items.set('tokens', JSON.stringify(backend.signIn('bob')));
  const bob = open(createStore);
  await pass(100);
  const anns = backend.signIn('ann');
  const ann = open(createStore, new Map([['tokens', JSON.stringify(anns)]]));
  await pass(3000);
  expect([await ann.user(), await bob.user()]).toEqual(['ann', 'bob']);
  expect(JSON.stringify([...page.items, bob.heard])).not.toContain(anns.refreshToken);
});

it('tells a duplicate that loads the new release late of a logout', async () => {
  const copy = backend.signIn('ann');
  const openCopy = (place = { copy }) =>
    open(() =>
      createMirroredStore(createSessionStorageStore(), {
        read: () => place.copy,
        write: (it) => (place.copy = it),
      }),
    );
  await openCopy().logout();
  await pass(20_000);
  const late = openCopy();
  await pass(500);
  expect(late.auth.getState().endedBy).toBe('logout');
});
