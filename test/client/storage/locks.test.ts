import { beforeEach, describe, expect, it, vi } from 'vitest';
import { createBackend } from '../../support/backend.js';
import { advance, failure, useFakeTime, watch } from '../../support/client.js';
import { stubPage } from '../../support/page.js';
import { twoTabs } from '../../support/tabs.js';
import { createLockTable } from '../../tabs/fake-locks.js';

let page, backend, table, locks;
beforeEach(() => {
  useFakeTime();
  page = stubPage();
  backend = createBackend();
  table = createLockTable();
  locks = table.forTab('tab');
  vi.stubGlobal('navigator', { locks });
});

describe('the lock on a refresh token', () => {
  it.each([
    ['replaced', undefined, 'authenticated'],
    ['refused', { status: 401 }, 'anonymous'],
  ])('that was %s holds back a tab whose storage lags', async (_, answer, status) => {
    const [one, other] = await twoTabs(page, backend);
    const old = page.items.get('auth.session');
    vi.spyOn(window.localStorage, 'getItem').mockReturnValue(old);
    const refresh = backend.hold('/refresh');
    watch(one.auth.refresh());
    watch(other.auth.refresh());
    await refresh.arrived;
    refresh.release(answer);
    await advance(500);
    await page.deliver();
    expect([backend.refreshes, other.auth.getState().status]).toEqual([1, status]);
  });

  it('is free for the next tab as soon as a refresh has failed', async () => {
    const [one, other] = await twoTabs(page, backend);
    backend.once('/refresh', { status: 404 });
    await failure(one.auth.refresh());
    const next = watch(other.auth.refresh());
    await advance();
    expect(next).toEqual({ settled: true, value: undefined });
  });

  it('is free at once after a refusal that the session outlived', async () => {
    const [{ api, auth }] = await twoTabs(page, backend, {
      tokensFromResponse: ({ headers }) => headers.get('x-token'),
    });
    const refresh = backend.hold('/refresh');
    watch(auth.refresh());
    await refresh.arrived;
    backend.once('/me', { headers: { 'x-token': 'picked' } });
    await api.get('/me');
    refresh.release({ status: 401 });
    await advance();
    expect([auth.getState().status, table.held()]).toEqual(['authenticated', []]);
  });

  it('is not kept by a tab that found a newer token in the store', async () => {
    const [one, other] = await twoTabs(page, backend);
    await one.auth.refresh();
    await advance(60_000);
    await other.auth.refresh();
    await advance();
    expect([backend.refreshes, table.held()]).toEqual([1, []]);
  });

  it('is taken from a frozen tab, though nobody held it at the first look', async () => {
    const [{ auth }] = await twoTabs(page, backend);
    const request = vi.spyOn(locks, 'request');
    request.mockImplementationOnce((name, ...rest) => {
      watch(table.forTab('frozen').request(name, () => new Promise(() => {})));
      return locks.request(name, ...rest);
    });
    vi.spyOn(locks, 'query').mockResolvedValueOnce({ held: [] });
    watch(auth.refresh());
    await advance(120_000);
    expect(table.steals).toEqual(['tab']);
  });
});
