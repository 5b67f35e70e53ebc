import { createCookieStore, createMemoryStore } from 'axios-auth-client';
import { beforeEach, describe, expect, it, vi } from 'vitest';
import { createBackend } from '../../support/backend.js';
import { advance, failure, offline, signedIn, useFakeTime, watch } from '../../support/client.js';
import { stubPage } from '../../support/page.js';
import { openTab, twoTabs } from '../../support/tabs.js';
import { createLockTable } from '../../tabs/fake-locks.js';

beforeEach(useFakeTime);

it('replaces the user in the state and the store, and nothing else', async () => {
  const store = createMemoryStore();
  const { auth, backend } = await signedIn({ store });
  const [record, state, user] = [store.get(), auth.getState(), { name: 'Ann' }];
  const setting = auth.setUser(user);
  user.name = 'edited since';
  await setting;
  expect(auth.getState()).toEqual({ ...state, user: { name: 'Ann' } });
  expect(store.get()).toEqual({ ...record, user: { name: 'Ann' }, updatedAt: expect.any(Number) });
  expect(backend.seen).toEqual([]);
});

it('keeps the last of several, through a refresh, and can remove it', async () => {
  const { auth } = await signedIn();
  await Promise.all([auth.setUser(1), auth.setUser(2), auth.refresh(), auth.setUser(3)]);
  expect(auth.getState().user).toBe(3);
  await auth.setUser(undefined);
  await auth.refresh();
  expect(auth.getState().user).toBeUndefined();
});

it("waits for a refresh in flight, whose reply's user it then replaces", async () => {
  const { auth, backend } = await signedIn({ readReply: () => ({ user: 'from the server' }) });
  const call = backend.hold('/refresh');
  watch(auth.refresh());
  await call.arrived;
  const setting = auth.setUser('edited');
  call.release();
  await setting;
  expect([auth.getState().user, auth.peekAccessToken()]).toEqual(['edited', 'secret-access-2']);
});

it.each([() => {}, new Date(), 'x'.repeat(17_000), 1n])(
  'refuses what cannot be stored, by name (%#)',
  async (user) => {
    const { auth } = await signedIn({ readReply: () => ({ user: 'Ann' }) });
    await expect(auth.setUser(user)).rejects.toThrow(
      new TypeError('axios-auth-client: user must be JSON of 16 KB at most.'),
    );
    expect(auth.getState().user).toBe('Ann');
  },
);

it('refuses a user that the cookie store would leave out, and where it cannot write', async () => {
  const cookies = new Map();
  const get = (name) => cookies.get(name);
  const { auth, backend } = await signedIn({
    store: createCookieStore({ jar: { get, set: (name, value) => cookies.set(name, value) } }),
  });
  await expect(auth.setUser('x'.repeat(8000))).rejects.toThrow(/user must be small enough/);
  const readOnly = offline({ store: createCookieStore({ jar: { get } }) }, backend).auth;
  expect((await failure(readOnly.setUser('Ann'))).code).toBe('ERR_STORE_FAILED');
});

it.each([
  ['a logout', (auth) => auth.logout()],
  ['an expiry', (auth) => auth.endSession()],
  ['another login', (auth, backend) => auth.setSession(backend.signIn('second'))],
])('does not land after %s', async (_, overtake) => {
  const { auth, backend } = await signedIn();
  const setting = failure(auth.setUser('Ann'));
  await overtake(auth, backend);
  expect([(await setting).code, auth.getState().user]).toEqual(['ERR_SESSION_CHANGED', undefined]);
});

it('rejects with no session, and waits for one that is being restored', async () => {
  expect((await failure(offline().auth.setUser('Ann'))).code).toBe('ERR_SESSION_CHANGED');
  const backend = createBackend({ httpOnly: 'refresh' });
  backend.signIn();
  const { auth } = offline({ httpOnly: 'refresh' }, backend);
  await auth.setUser('Ann');
  expect(auth.getState()).toMatchObject({ status: 'authenticated', user: 'Ann' });
});

describe.each([undefined, 'refresh'])('in two tabs, with httpOnly: %s', (httpOnly) => {
  it.each(['edit', 'refresh'])('neither undoes the other, if the %s comes first', async (first) => {
    const page = stubPage();
    vi.stubGlobal('navigator', { locks: createLockTable().forTab('tab') });
    const backend = createBackend({ httpOnly });
    const tabs = await twoTabs(page, backend);
    const steps = [() => tabs[0].auth.setUser('Ann'), () => tabs[1].auth.refresh()];
    for (const step of first === 'edit' ? steps : steps.reverse()) {
      watch(step());
      await advance();
    }
    for (let step = 0; step < 10; step++) await advance(300).then(() => page.deliver());
    for (const { auth } of tabs) {
      expect([auth.getState().user, auth.peekAccessToken()]).toEqual(['Ann', 'secret-access-2']);
    }
  });
});

describe.each([undefined, 'refresh'])(
  'behind a refresh that hangs, with httpOnly: %s',
  (httpOnly) => {
    async function annWaits() {
      const client = await signedIn({ httpOnly }, createBackend({ httpOnly }));
      const call = client.backend.hold('/refresh');
      watch(client.auth.refresh());
      await call.arrived;
      const ann = watch(client.auth.setUser('Ann'));
      await advance(1000);
      expect(ann.settled).toBe(false);
      return { ...client, ann };
    }

    it.each([
      ['a login', (auth, backend) => auth.setSession(backend.signIn('Bob'))],
      ['a logout', (auth) => auth.logout()],
    ])('rejects at once after %s', async (_, overtake) => {
      const { auth, backend, ann } = await annWaits();
      watch(overtake(auth, backend));
      await advance();
      expect(ann).toMatchObject({ settled: true, error: { code: 'ERR_SESSION_CHANGED' } });
    });

    it.each([false, true])(
      "does not hold up the next user's (after a logout: %s)",
      async (logsOut) => {
        const { auth, backend } = await annWaits();
        if (logsOut) watch(auth.logout());
        await auth.setSession(backend.signIn('Bob'));
        const bob = watch(auth.setUser('Bob'));
        await advance();
        expect(bob).toEqual({ settled: true, value: undefined });
        await advance(60_000);
        expect(auth.getState().user).toBe('Bob');
      },
    );
  },
);

it.each([
  ['refuses', () => Promise.reject(new Error('Full.'))],
  ['hangs on', () => new Promise(() => {})],
])("resolves, as does setSession, where a page's store %s every write", async (_, set) => {
  const { auth, backend, onError } = offline({ store: { ...createMemoryStore(), set } });
  const calls = watch(auth.setSession(backend.signIn()).then(() => auth.setUser('Ann')));
  await advance(30_000);
  expect([calls, auth.getState().user]).toEqual([{ settled: true, value: undefined }, 'Ann']);
  expect(onError.mock.calls[0][0].code).toBe('ERR_STORE_FAILED');
});

it('does not wait until a prerendered page is shown', async () => {
  const { auth } = await signedIn();
  vi.stubGlobal('document', Object.assign(new EventTarget(), { prerendering: true }));
  watch(auth.setUser('Ann'));
  await advance();
  expect(auth.getState().user).toBe('Ann');
});

it('waits for a store that is still being read', async () => {
  const store = createMemoryStore();
  await signedIn({ store });
  const { auth } = offline({ store: { ...store, get: async () => store.get() } });
  await auth.setUser('Ann');
  expect(auth.getState()).toMatchObject({ status: 'authenticated', user: 'Ann' });
});

it('does not land on a login that is made while the store is being read', async () => {
  const { auth, backend } = offline({ store: { ...createMemoryStore(), get: async () => null } });
  const setting = failure(auth.setUser('Ann'));
  await auth.setSession(backend.signIn('Bob'));
  expect([(await setting).code, auth.getState().user]).toEqual(['ERR_SESSION_CHANGED', undefined]);
});

describe('while a cookie is being restored', () => {
  it('rejects with the outage, which onError is then spared', async () => {
    const backend = createBackend({ httpOnly: 'refresh' });
    backend.on('/refresh', { status: 503 });
    const { auth, onError } = offline({ httpOnly: 'refresh' }, backend);
    const setting = watch(auth.setUser('Ann'));
    await advance(2000);
    expect([setting.error.code, onError.mock.calls]).toEqual(['ERR_REFRESH_FAILED', []]);
  });

  it("does not land on another tab's login", async () => {
    const page = stubPage();
    const backend = createBackend({ httpOnly: 'refresh' });
    const [first, second] = [openTab(backend), openTab(backend)];
    backend.hold('/refresh');
    const setting = watch(first.auth.setUser('Ann'));
    await advance(1000);
    await second.auth.setSession(backend.signIn('Bob'));
    await page.deliver();
    await advance(1000);
    expect(setting.error.code).toBe('ERR_SESSION_CHANGED');
    expect(first.auth.getState()).toMatchObject({ status: 'authenticated', user: undefined });
  });
});

it('keeps the later of two, if the earlier has had to start over behind a refresh', async () => {
  const { auth, backend } = await signedIn();
  const call = backend.hold('/refresh');
  watch(auth.refresh());
  await call.arrived;
  const earlier = auth.setUser('earlier');
  let later;
  auth.subscribe(({ isRefreshing }) => void (isRefreshing || (later ??= auth.setUser('later'))));
  call.release();
  await earlier;
  await later;
  expect(auth.getState().user).toBe('later');
});
