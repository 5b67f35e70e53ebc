// Processes with no Redis: they share a row, and the app's own mutex.
import axios from 'axios';
import { createAuthClient, createCookieStore, createMemoryStore } from 'axios-auth-client';
import { createServerPeers } from 'axios-auth-client/server';
import { beforeEach, describe, expect, it, vi } from 'vitest';
import { createBackend, gate } from '../support/backend.js';
import { advance, failure, offline, signedIn, times, watch } from '../support/client.js';
import { createFakeLock } from './peers-fake-lock.js';
import { createFakeRedis } from './peers-fake-redis.js';
import { finish, replica, useVirtualTime } from './peers-support.js';

let row, backend, mutex;
const down = () => Promise.reject(new Error('The database is down.'));
const never = () => new Promise<never>(() => {});
const startProcess = (lock = mutex.lock) => replica({ lock });

async function job(peers = startProcess()) {
  const store = {
    get: vi.fn(async () => row.get()),
    set: vi.fn(async (record) => row.set(record)),
    clear: vi.fn(async () => row.clear()),
  };
  const client = offline({ store, peers, revoke: '/revoke' }, backend);
  await client.auth.restore();
  /** Its next write lands only when this is called. */
  function holdWrite() {
    const { opened, open } = gate();
    store.set.mockImplementationOnce((record) => opened.then(() => row.set(record)));
    return open;
  }
  const user = () => client.api.get('/me').then(({ data }) => data.user);
  return { ...client, store, holdWrite, user };
}

const spent = () => backend.calls('/refresh').map(({ json }) => json.refreshToken);

beforeEach(async () => {
  useVirtualTime();
  [row, backend, mutex] = [createMemoryStore(), createBackend(), createFakeLock()];
  (await signedIn({ store: row }, backend)).auth.dispose();
  backend.expire();
});

it('lets three processes spend a token once, and only one job of each ask for the lock', async () => {
  const processes = times(3, () => startProcess());
  const jobs = await Promise.all(times(30, (index) => job(processes[index % 3])));
  expect(await finish(Promise.all(jobs.map(({ user }) => user())))).toEqual(
    Array(30).fill('first'),
  );
  await advance();
  expect({ spent: spent(), asked: mutex.asked.length, held: mutex.held.size }).toEqual({
    spent: ['secret-refresh-1'],
    asked: 3,
    held: 0,
  });
  expect(jobs.flatMap(({ onError }) => onError.mock.calls)).toEqual([]);
});

it('takes no lock for a good token, and names it by a hash of the session', async () => {
  // Processes of two releases must ask for the same name.
  row.set({ ...row.get(), sessionId: 'abc' });
  const { auth, user } = await job();
  await auth.refresh();
  await auth.refresh();
  await user();
  await auth.setSession(backend.signIn('Bob'));
  await auth.refresh();
  const name = '1cd2c58a94e51e9ccda6e9dd15f98af2d05c389952ffc317a8cc5a616b21c4a8';
  expect(mutex.asked).toEqual([name, name, expect.stringMatching(/^[\da-f]{64}$/)]);
  expect(mutex.asked[2]).not.toBe(name);
});

it('shares a pause within a process, with no further lock', async () => {
  const peers = startProcess();
  backend.on('/refresh', { status: 429, headers: { 'retry-after': '60' } });
  const jobs = await Promise.all(times(5, () => job(peers)));
  const errors = await finish(Promise.all(jobs.map(({ user }) => failure(user()))));
  expect(errors.map(({ code }) => code)).toEqual(Array(5).fill('ERR_REFRESH_FAILED'));
  expect({ calls: backend.refreshes, asked: mutex.asked.length }).toEqual({ calls: 1, asked: 1 });
});

describe('the lock is held', () => {
  it('until a slow write has landed', async () => {
    const [a, b] = [await job(), await job()];
    const land = a.holdWrite();
    const users = Promise.all([a.user(), b.user()]);
    await advance(10_000);
    land();
    expect(await finish(users)).toEqual(['first', 'first']);
    expect(spent()).toEqual(['secret-refresh-1']);
  });

  it('while a failed write is made again, long after its job has ended', async () => {
    const [a, b] = [await job(), await job()];
    a.store.set.mockImplementation(down);
    await finish(a.user());
    a.auth.dispose();
    await advance(120_000);
    expect((await finish(failure(b.user()))).code).toBe('ERR_REFRESH_FAILED');
    a.store.set.mockImplementation(async (record) => row.set(record));
    await advance(16_000);
    expect(await finish(b.user())).toBe('first');
    expect(spent()).toEqual(['secret-refresh-1']);
  });

  it('but not for ever, if the write hangs', async () => {
    const a = await job();
    a.holdWrite();
    await finish(a.user());
    await advance(300_000);
    expect(mutex.held.size).toBe(1);
    await advance(30_000);
    expect(mutex.held.size).toBe(0);
  });
});

it("never puts this process's old result over what another has stored since", async () => {
  const peers = startProcess();
  const [a, stale, b] = [await job(peers), await job(peers), await job()];
  await a.auth.refresh();
  await b.auth.restore();
  await b.auth.refresh();
  stale.store.get.mockImplementation(down);
  expect((await finish(failure(stale.user()))).code).toBe('ERR_REFRESH_FAILED');
  expect(row.get().refreshToken).toBe('secret-refresh-3');
});

describe('a lock', () => {
  const thrower = () => {
    throw new Error('No pool.');
  };

  it.each([
    ['rejects', down, 'The database is down.'],
    ['throws', thrower, 'No pool.'],
    ['rejects with nothing', () => Promise.reject(), 'unknown error'],
    ['never comes', never, 'it did not come in 15000 ms'],
    ['returns nothing', () => {}, 'it must call run, and wait for it'],
    ['returns its release', async () => () => {}, 'it must call run, and wait for it'],
    ['does not wait for run', (_, run) => void run(), 'it must call run, and wait for it'],
  ])('that %s fails that refresh, and ends nothing', async (_, broken: any, why) => {
    const lock = vi.fn(mutex.lock).mockImplementationOnce(broken);
    const { user, auth, onError } = await job(startProcess(lock));
    const [before, request] = [row.get(), watch(user())];
    await advance(15_000);
    expect({
      code: request.error?.code,
      status: auth.getState().status,
      row: row.get(),
      spent: spent(),
    }).toEqual({ code: 'ERR_REFRESH_FAILED', status: 'authenticated', row: before, spent: [] });
    expect(onError.mock.calls).toMatchObject([
      [{ code: 'ERR_STORE_FAILED', message: `The lock failed (${why}).` }],
    ]);
    await advance(5000);
    expect(await finish(user())).toBe('first');
  });

  it('that comes too late is let go at once, and spends nothing', async () => {
    const late = gate();
    const { user } = await job(
      startProcess((...args) => late.opened.then(() => mutex.lock(...args))),
    );
    await finish(failure(user()));
    late.open();
    await advance();
    expect({ asked: mutex.asked.length, held: mutex.held.size, spent: spent() }).toEqual({
      asked: 1,
      held: 0,
      spent: [],
    });
  });

  it.each([
    ['fails as it is released', (_, run) => run().then(down), 1],
    ['hangs as it is released', (_, run) => run().then(never), 0],
    ['calls run twice', (_, run) => run().then(run), 0],
  ])('that %s costs no refresh', async (_, lock, reports) => {
    const { user, onError } = await job(startProcess(lock));
    expect(await finish(user())).toBe('first');
    await advance();
    expect({ spent: spent().length, stored: row.get().generation }).toEqual({
      spent: 1,
      stored: 1,
    });
    expect(onError).toHaveBeenCalledTimes(reports);
  });

  it('that is lost during the call still keeps the new token', async () => {
    const [lost, call] = [gate(), backend.hold('/refresh')];
    const lock = (_, run) => Promise.race([run(), lost.opened.then(down)]);
    const { user, onError } = await job(startProcess(lock));
    const request = user();
    await call.arrived;
    lost.open();
    await advance();
    call.release();
    expect(await finish(request)).toBe('first');
    expect(row.get().generation).toBe(1);
    expect(onError.mock.calls).toMatchObject([[{ code: 'ERR_STORE_FAILED' }]]);
  });
});

describe('a logout in another process', () => {
  it('does not wait for a refresh in flight, which revokes what it gets', async () => {
    const [a, b, call] = [await job(), await job(), backend.hold('/refresh')];
    const request = failure(a.user());
    await call.arrived;
    const logout = watch(b.auth.logout());
    await advance(1000);
    expect(logout.settled).toBe(true);
    call.release();
    await finish(request);
    await advance();
    expect({ row: row.get(), revoked: backend.revoked, held: mutex.held.size }).toEqual({
      row: null,
      revoked: ['secret-refresh-1', 'secret-refresh-2'],
      held: 0,
    });
  });

  it.each([
    [500, ['secret-refresh-2']],
    [10_000, ['secret-refresh-1', 'secret-refresh-2']],
  ])('is not undone by a write that lands %d ms later', async (ms, revoked) => {
    const [a, b] = [await job(), await job()];
    const land = a.holdWrite();
    watch(a.user());
    await advance();
    watch(b.auth.logout());
    await advance(ms);
    land();
    await advance();
    expect({ row: row.get(), revoked: backend.revoked }).toEqual({ row: null, revoked });
  });

  it('leaves the next login alone', async () => {
    const [a, b, call] = [await job(), await job(), backend.hold('/refresh')];
    watch(a.user());
    await call.arrived;
    await finish(b.auth.logout());
    await (await job()).auth.setSession(backend.signIn('Bob'));
    call.release();
    await advance();
    expect(await (await job()).user()).toBe('Bob');
  });

  it.each([down, never])('goes through without the lock', async (lock) => {
    await finish((await job(startProcess(lock))).auth.logout());
    expect({ row: row.get(), revoked: backend.revoked }).toEqual({
      row: null,
      revoked: ['secret-refresh-1'],
    });
  });

  it('takes the lock for the refresh that its revocation needs', async () => {
    let wasHeld;
    backend.once('/revoke', { status: 401 });
    backend.on('/refresh', (_, next) => ((wasHeld = mutex.held.size === 1), next()));
    await finish((await job()).auth.logout());
    expect({ wasHeld, revoked: backend.revoked }).toEqual({
      wasHeld: true,
      revoked: ['secret-refresh-2'],
    });
  });
});

it('refuses a lock that is no function, beside Redis, or with a cookie', () => {
  const { lock } = mutex;
  expect(() => createServerPeers({ lock: {} as any })).toThrow(/"lock" must be a function/);
  const redis = createFakeRedis().connect();
  expect(() => createServerPeers({ lock, redis })).toThrow(/"lock" must be left out .* "redis"/);
  const options = { store: createCookieStore({ jar: new Map() }), peers: startProcess() };
  expect(() => createAuthClient(axios.create(), options)).toThrow(TypeError);
  expect(() => createAuthClient(axios.create(), options)).toThrow(/"lock" .* not with a cookie/);
});
