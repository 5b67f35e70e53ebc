import { getEventListeners } from 'node:events';
import { createMemoryStore } from 'axios-auth-client';
import { beforeEach, describe, expect, it, vi } from 'vitest';
import { createBodyCustody } from '../../src/custody.js';
import { createCookieCustody } from '../../src/http-only/custody.js';
import { joinTabs } from '../../src/peers/tabs.js';
import { blankRecord } from '../../src/record/record.js';
import { settingsOf } from '../../src/settings.js';
import { watch } from '../support/client.js';
import { elapse, useFakeDatabase } from './fake-database.js';
import { createLockTable } from './fake-locks.js';

const RECORD = { ...blankRecord(), accessToken: 'access' };
const storeWith = (sharedKey) => ({ ...createMemoryStore(), sharedKey });
let table, page: EventTarget, channels: Set<any>;

class FakeChannel {
  onmessage;
  unref = vi.fn();
  constructor(readonly name) {
    channels.add(this);
  }
  postMessage(data) {
    if (!channels.has(this)) throw new DOMException('Closed', 'InvalidStateError');
    for (const other of channels) {
      if (other !== this && other.name === this.name) other.onmessage?.({ data });
    }
  }
  close = () => channels.delete(this);
}

beforeEach(() => {
  useFakeDatabase();
  [table, page, channels] = [createLockTable(), new EventTarget(), new Set()];
  vi.stubGlobal('document', {})
    .stubGlobal('navigator', { locks: table.forTab('tab') })
    .stubGlobal('BroadcastChannel', FakeChannel)
    .stubGlobal('addEventListener', page.addEventListener.bind(page))
    .stubGlobal('removeEventListener', page.removeEventListener.bind(page));
});

function openTab(options = {}) {
  const lifetime = new AbortController();
  const settings = settingsOf({ store: storeWith('shared'), ...options }, 'https://example.com');
  const view = { latest: vi.fn(), offer: vi.fn(), pull: vi.fn(), republish: vi.fn() };
  const custody = (settings.httpOnly ? createCookieCustody : createBodyCustody)({
    ...settings,
    disposed: lifetime.signal,
  });
  const tabs = joinTabs(view, { ...settings, custody, disposed: lifetime.signal });
  const parts: any = { session: { state: {}, observe() {} }, keeper: { peers: tabs } };
  const turns = (custody as any).createTurns?.(parts) ?? tabs;

  async function ask(revision?, signal = new AbortController().signal) {
    const turn = watch(
      turns.takeTurn({ revision }, signal, 'expired').then((turn) => turn.release),
    );
    await elapse();
    return turn;
  }
  return { ...tabs, ...view, ask, dispose: () => lifetime.abort() };
}

const EVENTS = ['storage', 'focus', 'pagehide', 'pageshow'];
const listenedTo = () => EVENTS.filter((type) => getEventListeners(page, type).length);

describe('a broadcast', () => {
  it('reaches the other tabs with the same sharedKey, and no others', () => {
    const tabs = [openTab(), openTab(), openTab({ store: storeWith('other') })];
    tabs[0].announce(RECORD);
    expect(tabs.map((tab) => tab.offer.mock.calls)).toEqual([[], [[RECORD, true]], []]);
    expect(channels.size).toBe(3);
  });

  it('goes by sessionKey with httpOnly, whatever the store', () => {
    openTab({ httpOnly: 'both' });
    openTab({ httpOnly: 'refresh', store: createMemoryStore(), sessionKey: 'admin' });
    expect([...channels].map(({ name }) => name)).toEqual([
      'axios-auth-client httpOnly:https://example.com',
      'axios-auth-client httpOnly:admin',
    ]);
  });

  it('is still sent after dispose(), but no longer received', () => {
    const [gone, other] = [openTab(), openTab()];
    gone.dispose();
    other.announce(RECORD);
    gone.announce(RECORD);
    expect([gone.offer.mock.calls, other.offer.mock.calls]).toEqual([[], [[RECORD, true]]]);
    expect(channels.size).toBe(1);
  });

  it('of one record is repeated twenty times at most', () => {
    const [sender, other] = [openTab(), openTab()];
    for (let count = 0; count < 30; count++) sender.announce(RECORD);
    sender.announce({ ...RECORD, generation: 1 });
    expect(other.offer.mock.calls.map(([record]) => record.generation)).toEqual([
      ...Array(20).fill(0),
      1,
    ]);
  });

  it('does not keep a process alive', () => {
    openTab();
    expect([...channels][0].unref).toHaveBeenCalled();
  });

  it.each([
    ['with', FakeChannel, ['focus', 'pagehide', 'pageshow']],
    ['without', undefined, ['storage', 'focus', 'pageshow']],
  ])('may have been missed on some events %s BroadcastChannel', (_, Channel, events) => {
    vi.stubGlobal('BroadcastChannel', Channel);
    const tab = openTab();
    expect(!!tab.explainsRemoval).toBe(!!Channel);
    tab.announce(RECORD);
    for (const type of EVENTS) page.dispatchEvent(new Event(type));
    expect([listenedTo(), tab.pull.mock.calls.length]).toEqual([events, events.length]);
    tab.dispose();
    expect(listenedTo()).toEqual([]);
  });
});

describe('a client that can have no fellows', () => {
  it.each([
    ['with a private store', { store: createMemoryStore() }, {}],
    ['on a server', {}, undefined],
    ['on a server, with httpOnly', { httpOnly: 'both' }, undefined],
  ])('uses no channel, lock, listener or timer %s', async (_, options, document) => {
    vi.stubGlobal('document', document);
    const tab = openTab(options);
    tab.announce(RECORD);
    const turn = await tab.ask('r1');
    expect([channels.size, table.held(), listenedTo()]).toEqual([0, [], []]);
    turn.value('spent');
    expect(vi.getTimerCount()).toBe(0);
  });
});

describe('a turn', () => {
  it('locks the revision, and is given up at once if that was not spent', async () => {
    const [first, second] = [await openTab().ask('r1'), await openTab().ask('r1')];
    expect([table.held(), second.settled]).toEqual([['axios-auth-client shared r1'], false]);
    first.value(false);
    await elapse();
    expect(second.settled).toBe(true);
  });

  it('is taken in a web worker too', async () => {
    vi.stubGlobal('document', undefined).stubGlobal('importScripts', () => {});
    vi.stubGlobal('location', new URL('https://example.com/worker.js'));
    await openTab().ask('r1');
    expect(table.held()).toHaveLength(1);
  });

  it('keeps a spent revision locked for ten seconds, but not the next', async () => {
    (await openTab().ask('r1')).value('spent');
    const late = await openTab().ask('r1');
    expect((await openTab().ask('r2')).settled).toBe(true);
    await elapse(9900);
    expect(late.settled).toBe(false);
    await elapse(100);
    expect(late.settled).toBe(true);
  });

  it('lets go of a spent revision on dispose()', async () => {
    const tab = openTab();
    (await tab.ask('r1')).value('spent');
    tab.dispose();
    await elapse();
    expect([table.held(), vi.getTimerCount()]).toEqual([[], 0]);
  });

  it('that outlives dispose() keeps its spent revision until the broadcast has arrived', async () => {
    const tab = openTab();
    const turn = await tab.ask('r1');
    tab.dispose();
    turn.value('spent');
    await elapse(900);
    expect(table.held()).toHaveLength(1);
    await elapse(100);
    expect([table.held(), vi.getTimerCount()]).toEqual([[], 0]);
  });

  it('locks an HttpOnly cookie too, for no longer than the call', async () => {
    const options = { httpOnly: 'both', sessionKey: 'k' };
    const turn = await openTab(options).ask('r1');
    const restoring = await openTab(options).ask(undefined);
    expect([table.held(), restoring.settled]).toEqual([
      ['axios-auth-client httpOnly:k r1', 'axios-auth-client httpOnly:k cookie'],
      false,
    ]);
    turn.value('spent');
    await elapse();
    expect([restoring.settled, table.held().length]).toEqual([true, 2]);
  });

  it('does not wait when its signal has aborted already', async () => {
    await openTab().ask('r1');
    expect((await openTab().ask('r1', AbortSignal.abort())).settled).toBe(true);
  });

  it('is taken over a second after twice the refresh timeout', async () => {
    await openTab().ask('r1');
    const waiter = await openTab({ refreshTimeoutMs: 300 }).ask('r1');
    await elapse(1500);
    expect(waiter.settled).toBe(false);
    await elapse(100);
    expect(waiter.settled).toBe(true);
  });

  it.each([{}, undefined])('goes by a lease where navigator is %j', async (navigator) => {
    vi.stubGlobal('navigator', navigator);
    const [first, second] = [await openTab().ask('r1'), await openTab().ask('r1')];
    expect([second.settled, (await openTab().ask('r2')).settled]).toEqual([false, true]);
    first.value();
    await elapse(100);
    expect(second.settled).toBe(true);
  });

  it.each([
    ['never looks at the store with', FakeChannel, 0],
    ['keeps looking at the store without', undefined, 3],
  ])('that is awaited %s BroadcastChannel', async (_, Channel, looks) => {
    vi.stubGlobal('BroadcastChannel', Channel);
    const [first, tab] = [await openTab().ask('r1'), openTab()];
    await tab.ask('r1');
    await elapse(300);
    first.value();
    await elapse();
    await elapse(300);
    expect(tab.pull).toHaveBeenCalledTimes(looks);
  });
});
