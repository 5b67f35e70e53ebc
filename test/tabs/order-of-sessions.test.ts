import { beforeEach, describe, expect, it, vi } from 'vitest';
import { createBackend } from '../support/backend.js';
import { advance, useFakeTime } from '../support/client.js';
import { stubPage } from '../support/page.js';
import { openTab } from '../support/tabs.js';

let page, backend;
beforeEach(() => {
  useFakeTime();
  page = stubPage();
  backend = createBackend();
});

const HOUR = 3_600_000;
const tokensOf = (...tabs) => Promise.all(tabs.map(({ auth }) => auth.getAccessToken()));
const setClockBack = (ms) => vi.setSystemTime(Date.now() - ms);

describe('when the clock is set back', () => {
  it('the later of two logins from before that still wins', async () => {
    const [one, other] = [openTab(backend), openTab(backend)];
    await one.auth.setSession('earlier');
    await advance(5000);
    await other.auth.setSession('later');
    setClockBack(HOUR);
    await page.deliver();
    expect(await tokensOf(one, other)).toEqual(['later', 'later']);
  });

  it.each([500, 1500, HOUR])('by %d ms, the next login replaces the last', async (ms) => {
    const [one, other] = [openTab(backend), openTab(backend)];
    await one.auth.setSession('earlier');
    await page.deliver();
    setClockBack(ms);
    await one.auth.setSession('later');
    await advance(900);
    await page.deliver();
    expect(await tokensOf(one, other)).toEqual(['later', 'later']);
  });

  it('a tab that missed the next login takes it from its first refresh', async () => {
    const [one, other] = [openTab(backend), openTab(backend)];
    await one.auth.setSession('earlier');
    await page.deliver();
    setClockBack(HOUR);
    await one.auth.setSession(backend.signIn());
    page.pending.length = 0;
    await one.auth.refresh();
    await page.deliver();
    expect(await tokensOf(one, other)).toEqual(['secret-access-2', 'secret-access-2']);
  });

  it('a logout after a refresh reaches other tabs', async () => {
    const [one, other] = [openTab(backend), openTab(backend)];
    await one.auth.setSession(backend.signIn());
    await one.auth.refresh();
    await page.deliver();
    setClockBack(500);
    await one.auth.logout();
    await page.deliver();
    expect(await tokensOf(one, other)).toEqual([undefined, undefined]);
  });

  it('a login from before the latest still loses', async () => {
    const [one, other] = [openTab(backend), openTab(backend)];
    await one.auth.setSession('earlier');
    const [{ data: earlier }] = page.pending.splice(0);
    await advance(5000);
    page.items.clear();
    await other.auth.setSession('later');
    setClockBack(500);
    page.tell(earlier);
    expect(await tokensOf(other)).toEqual(['later']);
  });

  it('a second logout does not keep the next login from other tabs', async () => {
    const [one, other] = [openTab(backend), openTab(backend)];
    await one.auth.logout();
    await page.deliver();
    setClockBack(500);
    await one.auth.logout();
    await one.auth.setSession('token');
    await page.deliver();
    expect(await tokensOf(one, other)).toEqual(['token', 'token']);
  });

  it('a logout that is broadcast again does not end the login after it', async () => {
    const tab = openTab(backend);
    openTab(backend);
    await tab.auth.logout();
    const [{ data: logout }] = page.pending;
    setClockBack(500);
    await tab.auth.setSession('token');
    page.tell(logout);
    expect(await tokensOf(tab)).toEqual(['token']);
  });

  it('a logout ends a login that its tab knows only from the store', async () => {
    const [one, other] = [openTab(backend), openTab(backend)];
    await other.auth.setSession('token');
    setClockBack(500);
    await one.auth.logout();
    await page.deliver();
    expect(await tokensOf(one, other)).toEqual([undefined, undefined]);
  });
});

it.each([0, 500])(
  'a token from a response reaches other tabs, with the clock %d ms before the last one',
  async (ms) => {
    const tokensFromResponse = ({ headers }) => headers.get('x-token');
    const [one, other] = [openTab(backend, { tokensFromResponse }), openTab(backend)];
    await one.auth.setSession('old');
    await page.deliver();
    setClockBack(ms);
    backend.once('/me', { headers: { 'x-token': 'new' } });
    await one.api.get('/me');
    await page.deliver();
    expect(await tokensOf(one, other)).toEqual(['new', 'new']);
  },
);

it('a Date that a test has frozen does not let a logout undo the login after it', async () => {
  const frozenAt = Date.now();
  const [one, other] = [openTab(backend), openTab(backend)];
  await one.auth.setSession('first');
  await one.auth.logout();
  await one.auth.setSession('second');
  await other.auth.restore();
  await advance(150);
  vi.setSystemTime(frozenAt);
  while (page.pending.length) await page.deliver();
  expect(await tokensOf(one, other)).toEqual(['second', 'second']);
});
