import { createMemoryStore } from 'axios-auth-client';
import { beforeEach, describe, expect, it, vi } from 'vitest';
import { createBackend, gate } from '../../support/backend.js';
import {
  advance,
  muteConsole,
  offline,
  signedIn,
  useFakeTime,
  watch,
} from '../../support/client.js';

let backend, kept;
beforeEach(() => {
  useFakeTime();
  backend = createBackend();
  kept = createMemoryStore();
});

/** A view of `kept` that answers reads with a promise. */
const asyncStore = () => ({ ...kept, get: vi.fn(async () => kept.get()), sharedKey: 'key' });

/** Keeps back the answer to the next read, and returns the way to give it. */
function holdRead(store) {
  const read = gate();
  store.get.mockReturnValueOnce(read.opened);
  return (record) => (read.open(record), advance());
}

describe('before the first read has ended', () => {
  function load(options = {}) {
    const store = asyncStore();
    const finishRead = holdRead(store);
    return { ...offline({ store, ...options }, backend), finishRead };
  }

  it('the state is loading, and not refreshing', () => {
    expect(load().auth.getState()).toEqual({ status: 'loading', isRefreshing: false });
  });

  it('a login wins over the stored session, though the clock says that one is later', async () => {
    await signedIn({ store: kept }, backend);
    const old = kept.get();
    vi.setSystemTime(Date.now() - 500);
    const { api, auth, finishRead } = load();
    await auth.setSession(backend.signIn('second'));
    await finishRead(old);
    expect((await api.get('/me')).data.user).toBe('second');
  });

  it('a login that the read then finds still follows what others store', async () => {
    const { auth, finishRead } = load();
    await auth.setSession(backend.signIn());
    await finishRead(kept.get());
    await offline({ store: kept }, backend).auth.refresh();
    await auth.refresh();
    expect([backend.refreshes, backend.reuses]).toEqual([1, 0]);
  });

  it('a logout needs no onSessionEnd', async () => {
    const logged = muteConsole('error');
    await signedIn({ store: kept }, backend);
    await load({ onSessionEnd: undefined }).auth.logout();
    expect([kept.get(), logged.mock.calls]).toEqual([null, []]);
  });
});

it('an async store is read before a refresh, so that no spent token is sent', async () => {
  const { api } = await signedIn({ store: asyncStore() }, backend);
  backend.expire();
  await offline({ store: kept }, backend).auth.refresh();
  expect([(await api.get('/me')).status, backend.refreshes]).toEqual([200, 1]);
});

it('an empty answer to a read that began before a login is no logout', async () => {
  const store = asyncStore();
  const { auth } = offline({ store }, backend);
  await auth.restore();
  const finishRead = holdRead(store);
  watch(auth.restore());
  await auth.setSession(backend.signIn());
  await advance();
  await finishRead(null);
  expect(auth.getState().status).toBe('authenticated');
});

it('a restored session is stored, though the store could not be read', async () => {
  backend = createBackend({ httpOnly: 'refresh' });
  backend.signIn();
  const store = { ...kept, get: () => Promise.reject(new Error('Locked')) };
  await offline({ store, httpOnly: 'refresh' }, backend).auth.refresh();
  expect(kept.get()).toMatchObject({ accessToken: 'secret-access-2' });
});
