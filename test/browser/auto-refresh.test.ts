import { expect, it } from 'vitest';
import { describeInBrowsers } from '../support/browsers.js';
import { eventually } from './support/tab.js';
import { MODES, useBrowser } from './support/visit.js';

/** Moves the tab's clock past the token's expiry, with no timer run: the device has slept. */
const sleepAnHour = (tab) =>
  tab.run(() => {
    const { now } = Date;
    Date.now = () => now() + 3_600_000;
  });

describeInBrowsers('autoRefresh', (name) => {
  const visit = useBrowser(name);

  it.each(['localStorage', "httpOnly 'both'"])('is one refresh for all tabs: %s', async (mode) => {
    const config = { ...MODES[mode], autoRefresh: true, accessTokenSeconds: 1 };
    const { site, openTabs } = await visit(config);
    const tabs = await openTabs(3);
    const first = site.hold('/auth/refresh');
    await tabs[0].login();
    await first.arrived;
    for (const tab of tabs) await tab.reaches({ isRefreshing: true });

    const second = site.hold('/auth/refresh');
    first.release();
    await second.arrived;
    // The two tabs that waited have heard of the refresh. Its own tab may receive it again.
    const hasHeardOfRefresh = async (tab) =>
      (await tab.heard()).some(({ generation }) => generation === 1);
    const tabsThatHeard = async () =>
      (await Promise.all(tabs.map(hasHeardOfRefresh))).filter(Boolean).length;
    await eventually(tabsThatHeard).toBeGreaterThanOrEqual(2);
    for (const tab of tabs) await tab.reaches({ isRefreshing: true });
    expect(site.seen.map(({ path }) => path)).toEqual([
      '/auth/login',
      '/auth/refresh',
      '/auth/refresh',
    ]);
    expect(site.counts).toMatchObject({ refreshes: 1, reuses: 0 });
  });

  it('refreshes once when the tabs are shown again after a sleep', async () => {
    const { site, signedInTabs } = await visit({ ...MODES.localStorage, autoRefresh: true });
    const tabs = await signedInTabs(2);
    const held = site.hold('/auth/refresh');
    for (const tab of tabs) {
      await sleepAnHour(tab);
      await tab.run(() => document.dispatchEvent(new Event('visibilitychange')));
      expect(await tab.state()).toMatchObject({ isRefreshing: true });
    }
    held.release();
    for (const tab of tabs) await tab.reaches({ isRefreshing: false });
    expect(await tabs[0].state()).toEqual(await tabs[1].state());
    expect(site.calls('/auth/refresh')).toHaveLength(1);
  });

  it('sets a timer that does not overflow for a token of 40 days', async () => {
    const config = { ...MODES.localStorage, autoRefresh: true, accessTokenSeconds: 40 * 86_400 };
    const { site, signedInTabs } = await visit(config);
    const [tab] = await signedInTabs(1);
    // A timer that overflows is due at once, and so runs before this one.
    await tab.run(() => new Promise((resolve) => setTimeout(resolve, 10)));
    expect(await tab.leftOpen()).toMatchObject({ timers: 1 });
    expect([(await tab.state()).isRefreshing, site.calls('/auth/refresh')]).toEqual([false, []]);
  });

  // Only Chromium can be told to go offline.
  if (name !== 'chromium') return;

  it('tries again as soon as the browser is back online', async () => {
    const { site, signedInTabs } = await visit({ ...MODES.localStorage, autoRefresh: true });
    const [tab] = await signedInTabs(1);
    const mend = site.on('/auth/refresh', (_request, response) =>
      response.set('Retry-After', '300').sendStatus(503),
    );
    await sleepAnHour(tab);
    expect(await tab.get('/me')).toEqual({ failed: 'ERR_REFRESH_FAILED' });

    await tab.page.setOfflineMode(true);
    await eventually(() => tab.run(() => navigator.onLine)).toBe(false);
    mend();
    await tab.page.setOfflineMode(false);
    await tab.reaches({ error: null });
    expect(site.counts).toMatchObject({ refreshes: 1, reuses: 0 });
  });
});
