import { getEventListeners } from 'node:events';
import { beforeEach, expect, it, vi } from 'vitest';
import { takeWebLock } from '../../src/peers/web-lock.js';
import { advance, useFakeTime, watch } from '../support/client.js';
import { createLockTable } from './fake-locks.js';

const PATIENCE = 5000;
let table;
beforeEach(() => {
  useFakeTime();
  table = createLockTable();
});

async function ask(tab, { name = 'lock', locks = table.forTab(tab) } = {}) {
  const controller = new AbortController();
  vi.stubGlobal('navigator', { locks });
  const turn = watch(takeWebLock(name, controller.signal, PATIENCE));
  await advance();
  return Object.assign(turn, { controller });
}

async function release(turn) {
  turn.value();
  await advance();
}

it('holds a free lock until it is released, and leaves no timer or listener', async () => {
  const turn = await ask('a');
  expect([turn.settled, table.held(), vi.getTimerCount()]).toEqual([true, ['lock'], 0]);
  expect(getEventListeners(turn.controller.signal, 'abort')).toEqual([]);
  await release(turn);
  expect(table.held()).toEqual([]);
});

it('serves waiters one at a time', async () => {
  const [a, b, c] = [await ask('a'), await ask('b'), await ask('c')];
  expect([b.settled, c.settled]).toEqual([false, false]);
  await release(a);
  expect([b.settled, c.settled]).toEqual([true, false]);
});

it('leaves the queue without the lock when the signal aborts', async () => {
  await ask('a');
  const b = await ask('b');
  b.controller.abort();
  await advance();
  await release(b);
  expect([table.held(), table.waiting(), vi.getTimerCount()]).toEqual([['lock'], [], 0]);
});

it('keeps a lock that it holds when the signal aborts', async () => {
  const a = await ask('a');
  a.controller.abort();
  await advance();
  expect(table.held()).toEqual(['lock']);
});

it('goes on without a lock where the browser forbids them', async () => {
  const deny = () => Promise.reject(new DOMException('Denied', 'SecurityError'));
  const turn = await ask('a', { locks: { request: deny, query: deny } });
  expect(turn.value).toBeTypeOf('function');
});

it('takes the lock from a holder that outstays its patience', async () => {
  await ask('frozen');
  const b = await ask('b');
  await advance(PATIENCE - 1);
  expect(b.settled).toBe(false);
  await advance(1);
  expect([table.steals, table.held(), table.waiting()]).toEqual([['b'], ['lock'], []]);
  await release(b);
  expect(table.held()).toEqual([]);
});

it('lets only one of several waiters take over', async () => {
  await ask('frozen');
  const [b, c] = [await ask('b'), await ask('c')];
  await advance(PATIENCE);
  expect([table.steals, b.settled, c.settled]).toEqual([['b'], true, false]);
  await release(b);
  expect([table.steals, c.settled]).toEqual([['b'], true]);
});

it('has fresh patience for each holder, whoever holds other locks', async () => {
  await ask('bystander', { name: 'another lock' });
  const a = await ask('a');
  await advance(PATIENCE / 2);
  await ask('frozen');
  await advance(1);
  const c = await ask('c');
  await release(a);
  await advance(PATIENCE);
  expect(c.settled).toBe(false);
  await advance(PATIENCE);
  expect([table.steals, c.settled]).toEqual([['c'], true]);
});

/** Keeps a waiter from its look at the holder, until the returned function is called. */
function delayTakeover(): Promise<() => void> {
  return new Promise((held) => {
    void table.forTab('other').request('lock takeover', () => new Promise(held as any));
  });
}

it('does not take over once the signal has aborted', async () => {
  await ask('frozen');
  const [b, goOn] = [await ask('b'), await delayTakeover()];
  await advance(PATIENCE);
  b.controller.abort();
  goOn();
  await advance();
  expect([b.settled, table.steals]).toEqual([true, []]);
});

it('does not take over from itself, after another client of its tab let go', async () => {
  const first = await ask('a');
  const [second, goOn] = [await ask('a'), await delayTakeover()];
  await advance(PATIENCE);
  await release(first);
  goOn();
  await advance();
  await release(second);
  expect([table.steals, table.held()]).toEqual([[], []]);
});

it('goes on without the lock if taking over is refused', async () => {
  await ask('frozen');
  const locks = table.forTab('b');
  const request = (name, ...rest) =>
    rest[0].steal ? Promise.reject(new Error('Denied')) : locks.request(name, ...rest);
  const b = await ask('b', { locks: { ...locks, request } });
  await advance(PATIENCE);
  expect(b.value).toBeTypeOf('function');
});

it('takes over where the browser does not list holders', async () => {
  await ask('frozen');
  const b = await ask('b', { locks: { ...table.forTab('b'), query: async () => ({}) } });
  await advance(PATIENCE);
  expect([b.settled, table.steals]).toEqual([true, ['b']]);
});
