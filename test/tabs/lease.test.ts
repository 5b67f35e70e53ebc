import { IDBDatabase, IDBObjectStore } from 'fake-indexeddb';
import { beforeEach, expect, it, vi } from 'vitest';
import { takeLease } from '../../src/peers/lease.js';
import { watch } from '../support/client.js';
import { elapse, useFakeDatabase } from './fake-database.js';

const PATIENCE = 8000;
beforeEach(useFakeDatabase);

function start(name = 'lease') {
  const controller = new AbortController();
  return Object.assign(watch(takeLease(name, controller.signal, PATIENCE)), { controller });
}

async function ask(name?) {
  const turn = start(name);
  await elapse();
  return turn;
}

/** Takes a lease for a tab that then closes or freezes, and so renews it no more. */
async function abandon(name?) {
  await ask(name);
  vi.clearAllTimers();
}

const resultOf = (request) =>
  new Promise<any>((resolve) => (request.onsuccess = () => resolve(request.result)));

async function storedNames() {
  const database = await resultOf(indexedDB.open('axios-auth-client'));
  return resultOf(database.transaction('leases').objectStore('leases').getAllKeys());
}

it('goes to one of several that ask at once, and to the next on release', async () => {
  const turns = [start(), start(), start()];
  const granted = () => turns.filter((turn) => turn.settled);
  await elapse(300);
  expect(granted()).toHaveLength(1);
  granted()[0].value();
  await elapse(100);
  expect(granted()).toHaveLength(2);
});

it('does not wait for a lease of another name', async () => {
  await ask('one');
  expect((await ask('another')).settled).toBe(true);
});

it('stays with a live holder for as long as it likes', async () => {
  await ask();
  const waiter = await ask();
  await elapse(12_000);
  expect(waiter.settled).toBe(false);
});

it('lapses five seconds after its holder has stopped', async () => {
  await abandon();
  const waiter = await ask();
  await elapse(5000);
  expect(waiter.settled).toBe(false);
  await elapse(100);
  expect(waiter.settled).toBe(true);
});

it('lapses if the clock was set back since', async () => {
  await abandon();
  vi.setSystemTime(Date.now() - 3_600_000);
  expect((await ask()).settled).toBe(true);
});

it('stays with the new holder when the one that lost it lets go', async () => {
  const frozen = await ask();
  vi.clearAllTimers();
  vi.setSystemTime(Date.now() + 6000);
  await ask();
  frozen.value();
  expect((await ask()).settled).toBe(false);
});

it('ends the wait when the signal aborts, and leaves the holder its lease', async () => {
  await ask();
  const waiter = await ask();
  waiter.controller.abort();
  await elapse();
  waiter.value();
  expect((await ask()).settled).toBe(false);
});

it('sweeps away released and lapsed leases', async () => {
  await abandon('lapsed');
  (await ask('released')).value();
  await elapse(5100);
  await ask('live');
  expect(await storedNames()).toEqual(['live']);
});

it('leaves no timer or connection after release', async () => {
  const close = vi.spyOn(IDBDatabase.prototype, 'close');
  (await ask()).value();
  expect([vi.getTimerCount(), close.mock.calls.length]).toEqual([0, 1]);
});

it('is no obstacle where there is no IndexedDB', async () => {
  vi.stubGlobal('indexedDB', undefined);
  expect([(await ask()).value, vi.getTimerCount()]).toEqual([expect.any(Function), 0]);
});

it('is no obstacle where the database cannot be opened', async () => {
  vi.stubGlobal('indexedDB', {
    open() {
      const request: any = {};
      queueMicrotask(() => request.onerror(new Event('error')));
      return request;
    },
  });
  expect((await ask()).value).toBeTypeOf('function');
});

it('is no obstacle where the database cannot be written', async () => {
  vi.spyOn(IDBObjectStore.prototype, 'put').mockImplementation(function (this: any) {
    return this.transaction.abort();
  });
  expect([(await ask()).value, vi.getTimerCount()]).toEqual([expect.any(Function), 0]);
});

it('does not wait for ever for a database that never opens', async () => {
  vi.stubGlobal('indexedDB', { open: () => ({}) });
  const turn = await ask();
  await elapse(PATIENCE - 100);
  expect(turn.settled).toBe(false);
  await elapse(100);
  expect(turn.value).toBeTypeOf('function');
});
