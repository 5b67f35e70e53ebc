import { createLocalStorageStore, createMemoryStore } from 'axios-auth-client';
import { beforeEach, describe, expect, it } from 'vitest';
import { createBackend, gate } from '../../support/backend.js';
import {
  advance,
  failure,
  muteConsole,
  offline,
  signedIn,
  useFakeTime,
} from '../../support/client.js';
import { stubPage } from '../../support/page.js';
import { openTab } from '../../support/tabs.js';

let page, backend;
beforeEach(() => {
  useFakeTime();
  page = stubPage();
  backend = createBackend();
});

const statusOf = ({ auth }) => auth.getState().status;
const EXPIRED = { reason: 'expired', error: { code: 'ERR_SESSION_EXPIRED' } };

describe.each([
  ['a shared store', undefined, createLocalStorageStore],
  ["httpOnly: 'refresh'", 'refresh', createMemoryStore],
  ["httpOnly: 'both'", 'both', createMemoryStore],
  ['httpOnly and a shared store', 'refresh', createLocalStorageStore],
])('endSession(), with %s', (_, httpOnly, storeOf) => {
  beforeEach(() => void (backend = createBackend({ httpOnly })));
  const open = () => openTab(backend, { revoke: '/revoke', store: storeOf() });

  /** The second tab opens later, so with no shared store it restores the session for itself. */
  async function signedInTabs() {
    const first = open();
    await first.auth.setSession(backend.signIn());
    await advance(5000);
    const second = open();
    await second.auth.restore();
    await page.deliver();
    backend.seen.length = 0;
    return [first, second];
  }

  it.each([0, 1])('ends it once as expired, in every tab, with no call (tab %i)', async (index) => {
    const tabs = await signedInTabs();
    const { endSession } = tabs[index].auth;
    const ending = endSession();
    expect(statusOf(tabs[index])).toBe('anonymous');
    await Promise.all([ending, endSession()]);
    await page.deliver();
    for (const tab of tabs) expect(tab.onSessionEnd.mock.calls).toMatchObject([[EXPIRED]]);
    expect((await open().auth.restore()).status).toBe('anonymous');
    expect(backend.seen).toEqual([]);
  });

  it.each([0, 1])('is not undone by a refresh in flight (tab %i)', async (index) => {
    const tabs = await signedInTabs();
    backend.expire();
    const held = backend.hold('/refresh');
    const request = failure(tabs[index].api.get('/me'));
    await held.arrived;
    await tabs[0].auth.endSession();
    await page.deliver();
    held.release();
    expect((await request).code).toBe('ERR_SESSION_EXPIRED');
    await advance();
    await page.deliver();
    expect([...tabs, open()].map(statusOf)).toEqual(['anonymous', 'anonymous', 'anonymous']);
    expect(backend.revoked).toEqual([]);
  });

  it("wins over another tab's refresh that crosses it", async () => {
    const tabs = await signedInTabs();
    await tabs[1].auth.refresh();
    await tabs[0].auth.endSession();
    await page.deliver();
    await page.deliver();
    expect([...tabs, open()].map(statusOf)).toEqual(['anonymous', 'anonymous', 'anonymous']);
  });

  it('lets the next login last', async () => {
    const [tab, other] = await signedInTabs();
    await tab.auth.endSession();
    await tab.auth.setSession(backend.signIn('second'));
    await page.deliver();
    expect((await other.api.get('/me')).data.user).toBe('second');
    expect((await open().auth.restore()).status).toBe('authenticated');
  });
});

describe('endSession()', () => {
  async function slowStore() {
    const store = createMemoryStore();
    await signedIn({ store }, backend);
    const [read, record] = [gate(), store.get()];
    return { read, store, slow: { ...store, get: () => read.opened.then(() => record) } };
  }

  it('does nothing when nobody is signed in', async () => {
    const { auth, onSessionEnd } = offline({ store: createLocalStorageStore() });
    const before = auth.getState();
    await auth.endSession();
    expect(auth.getState()).toBe(before);
    expect([onSessionEnd.mock.calls, page.pending]).toEqual([[], []]);
  });

  it("spares another tab's login that it had not heard of", async () => {
    const tabs = [openTab(backend), openTab(backend)];
    await tabs[0].auth.setSession(backend.signIn());
    await page.deliver();
    await tabs[1].auth.setSession(backend.signIn('second'));
    await tabs[0].auth.endSession();
    await page.deliver();
    for (const { api } of [...tabs, openTab(backend)]) {
      expect((await api.get('/me')).data.user).toBe('second');
    }
  });

  it('ends a session that the store has yet to give', async () => {
    const { read, store, slow } = await slowStore();
    const tab = offline({ store: slow }, backend);
    const ending = tab.auth.endSession();
    read.open();
    await ending;
    expect([statusOf(tab), store.get()]).toEqual(['anonymous', null]);
  });

  it('spares a login that comes while it waits for the store', async () => {
    const { read, slow } = await slowStore();
    const { api, auth } = offline({ store: slow }, backend);
    const both = [auth.endSession(), auth.setSession(backend.signIn('second'))];
    read.open();
    await Promise.all(both);
    expect((await api.get('/me')).data.user).toBe('second');
  });

  it('ends a session that is still being restored from a cookie', async () => {
    backend = createBackend({ httpOnly: 'refresh' });
    backend.signIn();
    const tab = offline({ httpOnly: 'refresh' }, backend);
    const held = backend.hold('/refresh');
    const restoring = tab.auth.restore();
    await held.arrived;
    await tab.auth.endSession();
    held.release();
    await restoring;
    await advance();
    expect(statusOf(tab)).toBe('anonymous');
  });

  it('resolves though the store and onSessionEnd throw', async () => {
    muteConsole('error');
    const fail = () => {
      throw new Error('broken');
    };
    const tab = await signedIn({
      store: { ...createMemoryStore(), clear: fail },
      onSessionEnd: fail,
    });
    await tab.auth.endSession();
    expect(statusOf(tab)).toBe('anonymous');
    expect(tab.onError.mock.calls).toMatchObject([[{ code: 'ERR_STORE_FAILED' }]]);
  });
});
