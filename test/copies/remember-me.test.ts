import { createLocalStorageStore, createRememberMeStore } from 'axios-auth-client';
import { beforeEach, describe, expect, it, vi } from 'vitest';
import { createBackend } from '../support/backend.js';
import { advance, muteConsole, offline } from '../support/client.js';
import { stubTabs } from './tabs.js';

let page, backend, open, settle, remember;
beforeEach(() => {
  ({ page, backend, open, settle } = stubTabs());
  remember = vi.fn(() => false);
});

const createStore = () => createRememberMeStore({ remember });
const openTab = () => open(createStore);
const usersOf = (...tabs) => Promise.all(tabs.map((tab) => tab.user()));

async function login(tab, user, isRemembered) {
  await advance(10);
  remember.mockReturnValueOnce(isRemembered);
  await tab.login(user);
  await settle();
}

describe('a remembered session', () => {
  it('is shared, and stays in localStorage whoever refreshes it', async () => {
    const [one, other] = [openTab(), openTab()];
    await login(one, 'ann', true);
    await other.refresh();
    await openTab().refresh();
    await settle();
    expect(await usersOf(one, other, openTab())).toEqual(['ann', 'ann', 'ann']);
    expect([remember.mock.calls.length, one.items.size, other.items.size]).toEqual([1, 0, 0]);
  });

  it('is that of the localStorage store, under the same key', async () => {
    const plain = open(() => createLocalStorageStore({ key: 'shop' }));
    await plain.login('ann');
    const tab = open(() => createRememberMeStore({ remember, key: 'shop' }));
    backend.expire();
    const users = usersOf(plain, tab);
    await advance(500);
    await settle();
    expect([await users, backend.refreshes]).toEqual([['ann', 'ann'], 1]);
    await tab.logout();
    await settle();
    expect([await plain.user(), page.items.size]).toEqual(['nobody', 0]);
  });

  it('ends when the storage is cleared', async () => {
    const tab = openTab();
    await login(tab, 'ann', true);
    await advance(2000);
    page.items.clear();
    void tab.restore();
    await advance(1000);
    expect(tab.auth.getState().endedBy).toBe('logout');
  });

  it("replaces the tab's own session, also after a reload", async () => {
    const tab = openTab();
    await login(tab, 'ann', false);
    await login(tab, 'bob', true);
    expect([tab.items.size, await tab.reload().user()]).toEqual([0, 'bob']);
  });
});

describe('a session that is not remembered', () => {
  it('stays in its tab and its copies, though the box is ticked later', async () => {
    const [ann, visitor] = [openTab(), openTab()];
    await login(ann, 'ann', false);
    remember.mockReturnValue(true);
    const copy = ann.duplicate();
    await copy.refresh();
    await settle();
    const reloaded = ann.reload();
    await reloaded.refresh();
    expect(await usersOf(reloaded, visitor, openTab())).toEqual(['ann', 'nobody', 'nobody']);
    expect([page.items.size, visitor.heard, remember.mock.calls.length]).toEqual([0, [], 1]);
  });

  it('ends a remembered one, which its logout would uncover', async () => {
    const [one, other] = [openTab(), openTab()];
    await login(one, 'ann', true);
    await login(one, 'bob', false);
    expect(other.onSessionEnd).toHaveBeenCalledOnce();
    expect([await other.user(), JSON.stringify(other.heard.at(-1))]).toEqual([
      'nobody',
      expect.not.stringContaining('secret'),
    ]);
    await one.logout();
    expect(await one.reload().user()).toBe('nobody');
  });

  describe('beside a later, remembered one', () => {
    let ann, bob;
    beforeEach(async () => {
      [ann, bob] = [openTab(), openTab()];
      await login(ann, 'ann', false);
      await login(bob, 'bob', true);
    });

    it('keeps its user through refreshes, a reload and an emptied storage', async () => {
      for (const tab of [ann, bob]) await tab.refresh();
      await settle();
      ann = ann.reload();
      ann.items.clear();
      await ann.refresh();
      expect(await usersOf(ann, bob, openTab())).toEqual(['ann', 'bob', 'bob']);
    });

    it.each(['logout', 'endSession'])(
      'ends alone at %s, and at a logout after that',
      async (end) => {
        await ann.run(ann.auth[end]);
        await ann.restore();
        await ann.logout();
        await bob.refresh();
        await settle();
        expect(await usersOf(ann, bob, openTab())).toEqual(['nobody', 'bob', 'bob']);
      },
    );

    it("outlives that one's logout", async () => {
      await bob.logout();
      await settle();
      expect(await ann.user()).toBe('ann');
    });

    it('follows the next remembered login once it has ended', async () => {
      await ann.logout();
      await login(bob, 'carol', true);
      await ann.refresh();
      expect(await usersOf(ann, openTab())).toEqual(['carol', 'carol']);
    });
  });
});

it('remembers nothing with httpOnly, where the cookie decides', async () => {
  const server = createBackend({ httpOnly: 'refresh' });
  const tab = openTab();
  remember.mockReturnValue(true);
  await tab.run(async () => {
    const { auth } = offline({ httpOnly: 'refresh', store: createStore() }, server);
    await auth.setSession(server.signIn());
  });
  expect([page.items.has('auth.session'), tab.items.has('auth.session')]).toEqual([false, true]);
});

it('broadcasts nothing through a wrapper that hides its peers', async () => {
  const wrapped = () => {
    const { get, set, clear, sharedKey } = createStore();
    return { get, set, clear, sharedKey };
  };
  const [ann, visitor] = [open(wrapped), open(wrapped)];
  await login(ann, 'ann', false);
  expect(visitor.heard).toEqual([]);
});

it('keeps to memory on a server', async () => {
  vi.stubGlobal('window', undefined);
  const { auth } = offline({ store: createStore() }, backend);
  await auth.setSession(backend.signIn());
  expect([auth.getState().status, createStore().get()]).toEqual(['authenticated', null]);
});

describe('bad input', () => {
  it.each([
    ['throws', () => (null as any).checked],
    ['is async', async () => true],
  ])('a remember that %s is logged, and remembers nothing', async (_, answer) => {
    const logged = muteConsole('error');
    remember = answer;
    const tab = openTab();
    await tab.login('ann');
    expect([await tab.reload().user(), page.items.size]).toEqual(['ann', 0]);
    expect(logged.mock.calls).toEqual([[expect.any(TypeError)]]);
  });

  it.each([
    [undefined, 'options must be an object'],
    [{}, 'option "remember" must be a function'],
    [{ remember: true }, 'option "remember" must be a function'],
    [{ remember() {}, key: '' }, 'option "key" must be a non-empty string'],
    [{ remember() {}, name: 'x' }, 'option "name" must be one of remember, key'],
  ])('refuses the options %j', { tags: 'full-build' }, (options: any, message) => {
    expect(() => createRememberMeStore(options)).toThrow(
      new TypeError(`axios-auth-client: ${message}.`),
    );
  });
});
