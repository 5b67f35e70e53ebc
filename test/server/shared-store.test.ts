// With `peers`, a client's own store is one that other processes read, and holds the only copy.
import { createMemoryStore } from 'axios-auth-client';
import { createServerPeers } from 'axios-auth-client/server';
import { beforeEach, describe, expect, it, vi } from 'vitest';
import { instantCrypto } from './peers-crypto.js';
import { createBackend, gate } from '../support/backend.js';
import {
  advance,
  failure,
  offline,
  signedIn,
  times,
  useFakeTime,
  watch,
} from '../support/client.js';

let row,
  backend,
  serial = 0;
const down = () => Promise.reject(new Error('The database is down.'));
const storeOn = () => ({
  get: vi.fn(async () => row.get()),
  set: vi.fn(async (record) => row.set(record)),
  clear: vi.fn(async () => row.clear()),
});

function job(store = storeOn(), more = {}) {
  const options = { store, peers: createServerPeers(), revoke: '/revoke', ...more };
  return { store, ...offline(options, backend) };
}

async function loadedJob() {
  const client = job();
  await client.auth.restore();
  return client;
}

beforeEach(async () => {
  useFakeTime();
  vi.stubGlobal('crypto', instantCrypto);
  row = createMemoryStore();
  backend = createBackend({ lifetime: 900, prefix: `row-${++serial}` });
  (await signedIn({ store: row }, backend)).auth.dispose();
});

describe('a write', () => {
  it('that fails is made again before the request is done, and deletes nothing', async () => {
    const { api, store } = await loadedJob();
    store.set.mockImplementationOnce(down);
    backend.expire();
    const request = watch(api.get('/me'));
    await advance(500);
    expect({ isDone: request.settled, generation: row.get().generation }).toEqual({
      isDone: false,
      generation: 0,
    });
    await advance(500);
    expect({ status: request.value.status, generation: row.get().generation }).toEqual({
      status: 200,
      generation: 1,
    });
    expect(store.clear).not.toHaveBeenCalled();
  });

  it('is made again for minutes, even after dispose()', async () => {
    const { auth, store } = await loadedJob();
    store.set.mockImplementation(down);
    watch(auth.refresh());
    await advance();
    auth.dispose();
    await advance(240_000);
    store.set.mockImplementation(async (record) => row.set(record));
    await advance(16_000);
    expect(row.get().generation).toBe(1);
  });

  it('is not made again over a logout, and its tokens are revoked', async () => {
    const { auth, store } = await loadedJob();
    store.set.mockImplementationOnce(down);
    watch(auth.refresh());
    await advance();
    row.clear();
    store.get.mockImplementationOnce(down);
    await advance(3000);
    expect({ row: row.get(), status: auth.getState().status }).toEqual({
      row: null,
      status: 'anonymous',
    });
    expect(backend.revoked).toEqual([`row-${serial}-refresh-2`]);
  });

  it('of an early refresh is waited for too', async () => {
    const { api, store } = await loadedJob();
    const written = gate();
    store.set.mockImplementation(() => written.opened);
    await advance(880_000);
    const request = watch(api.get('/me'));
    await advance(1000);
    expect({ refreshes: backend.refreshes, isDone: request.settled }).toEqual({
      refreshes: 1,
      isDone: false,
    });
    written.open();
    await advance();
    expect(request.value.status).toBe(200);
  });
});

describe.each([
  ['fails', down],
  ['hangs', () => new Promise<never>(() => {})],
])('a read that %s', (_, read) => {
  it('at the start fails requests and signs nobody out, until the store is back', async () => {
    const store = storeOn();
    store.get.mockImplementation(read);
    const { api, auth } = job(store);
    const errors = Promise.all(
      [api.get('/me'), auth.getAccessToken(), auth.refresh()].map(failure),
    );
    await advance(15_000);
    expect((await errors).map(({ code }) => code)).toEqual(Array(3).fill('ERR_STORE_FAILED'));
    expect(auth.getState()).toMatchObject({
      status: 'loading',
      error: { code: 'ERR_STORE_FAILED' },
    });
    expect(backend.seen).toEqual([]);

    store.get.mockImplementation(async () => row.get());
    await advance(1000);
    expect((await api.get('/me')).status).toBe(200);
    expect(auth.getState()).toMatchObject({ status: 'authenticated', error: undefined });
  });

  it('in its turn spends no token, as another process may have', async () => {
    const { auth, store } = await loadedJob();
    store.get.mockImplementation(read);
    const error = failure(auth.refresh());
    await advance(7500);
    expect(await error).toMatchObject({ code: 'ERR_REFRESH_FAILED' });
    expect({ refreshes: backend.refreshes, status: auth.getState().status }).toEqual({
      refreshes: 0,
      status: 'authenticated',
    });
  });
});

it('takes a record that is gone for the end of the session', async () => {
  const { api } = await loadedJob();
  row.clear();
  backend.expire();
  expect(await failure(api.get('/me'))).toMatchObject({ code: 'ERR_SESSION_EXPIRED' });
  expect({ row: row.get(), refreshes: backend.refreshes }).toEqual({ row: null, refreshes: 0 });
});

it('is anonymous when the store turns out to be empty', async () => {
  row.clear();
  const store = storeOn();
  store.get.mockImplementationOnce(down);
  const { auth } = job(store);
  await advance(1000);
  expect(auth.getState()).toMatchObject({ status: 'anonymous', error: undefined });
});

describe('tokens from responses', () => {
  async function slidingJob() {
    const tokensFromResponse = ({ headers }) => headers.get('x-token');
    const client = job(storeOn(), { tokensFromResponse });
    await client.auth.restore();
    let count = 0;
    backend.on('/slide', () => ({ headers: { 'x-token': `slid-${++count}` } }));
    client.store.get.mockClear();
    const send = (many) => watch(Promise.all(times(many, () => client.api.get('/slide'))));
    return { ...client, send };
  }

  it('share their reads of the store, and the last is kept', async () => {
    const { store, send } = await slidingJob();
    const requests = send(50);
    await advance(1000);
    expect([requests.settled, row.get().accessToken]).toEqual([true, 'slid-50']);
    expect(store.get.mock.calls.length).toBeLessThan(10);
  });

  it.each(['get', 'set'])('wait no longer than refreshTimeoutMs where %s hangs', async (name) => {
    const { store, send } = await slidingJob();
    store[name].mockImplementation(() => new Promise(() => {}));
    const first = send(10);
    await advance(1000);
    const second = send(10);
    await advance(15_000);
    expect([first.value?.length, second.value?.length]).toEqual([10, 10]);
  });

  it('are kept through a failed read, where the session has no other token', async () => {
    const { auth, store, send } = await slidingJob();
    await auth.setSession({ accessToken: 'only' });
    await advance(1000);
    store.get.mockImplementationOnce(down);
    send(1);
    await advance(1000);
    expect(row.get().accessToken).toBe('slid-1');
  });
});
