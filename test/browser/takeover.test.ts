import { expect, it } from 'vitest';
import { describeInBrowsers } from '../support/browsers.js';
import { eventually } from './support/tab.js';
import { MODES, useBrowser } from './support/visit.js';

declare const app: any;

const LOCKINGS = {
  'a Web Lock': MODES.localStorage,
  'the lock of an HttpOnly cookie': MODES["httpOnly 'both'"],
  'a lease': { ...MODES.localStorage, host: 'app.test' },
};

/** One tab has the turn and never sends its call. Two others have dead tokens. */
async function stalledTurn({ site, openTab, openTabs }) {
  const stalled = await openTab({ stalls: true, refreshTimeoutMs: 600_000 });
  const others = await openTabs(2);
  await stalled.login();
  for (const tab of others) await tab.reaches({ status: 'authenticated' });
  site.sessions.expireAccessTokens();
  await stalled.run(() => void app.auth.refresh().catch(() => {}));
  await eventually(() => stalled.run(() => app.isStalled)).toBe(true);
  return { stalled, others };
}

describeInBrowsers('a tab that stops in its turn', (name) => {
  const visit = useBrowser(name);

  it.each(Object.keys(LOCKINGS))('is closed with %s, and another takes over', async (locking) => {
    const scene = await visit(LOCKINGS[locking]);
    const { stalled, others } = await stalledTurn(scene);
    const posting = Promise.all(others.map((tab) => tab.post('/notes/1')));
    for (const tab of others) await tab.reaches({ isRefreshing: true });
    expect(scene.site.calls('/auth/refresh')).toEqual([]);

    await stalled.page.close();
    expect(await posting).toMatchObject([{ user: 'first' }, { user: 'first' }]);
    expect(scene.site.counts).toMatchObject({ refreshes: 1, reuses: 0 });
  });

  // Only Chromium can be told to freeze a page.
  if (name !== 'chromium') return;

  it.each(Object.keys(LOCKINGS))('freezes with %s, and another takes over', async (locking) => {
    const scene = await visit({ ...LOCKINGS[locking], refreshTimeoutMs: 2000 });
    const { stalled, others } = await stalledTurn(scene);
    const devtools = await stalled.page.createCDPSession();
    const posting = others.map((tab) => tab.post('/notes/1'));
    await devtools.send('Page.setWebLifecycleState', { state: 'frozen' });

    // The timeout lets these go before the turn passes on.
    expect(await Promise.all(posting)).toContainEqual({ failed: 'ERR_REFRESH_FAILED' });
    for (const tab of others) await tab.reaches({ status: 'authenticated', error: null });
    for (const tab of others) expect(await tab.get('/me')).toEqual({ user: 'first' });

    await devtools.send('Page.setWebLifecycleState', { state: 'active' });
    await stalled.reaches({ isRefreshing: false });
    expect(await stalled.get('/me')).toEqual({ user: 'first' });
    expect(scene.site.counts).toMatchObject({ refreshes: 1, reuses: 0 });
  });
});
