import { expect, it } from 'vitest';
import { describeInBrowsers } from '../support/browsers.js';
import { eventually } from './support/tab.js';
import { MODES, useBrowser } from './support/visit.js';

declare const app: any;

const NOTHING = { channels: 0, timers: 0, listeners: 0, locks: 0 };
const SETUPS = { ...MODES, 'plain HTTP': { ...MODES.localStorage, host: 'app.test' } };

describeInBrowsers('dispose()', (name) => {
  const visit = useBrowser(name);

  it.each(Object.keys(SETUPS))(
    'in a hot reload loses no refresh that is out: %s',
    async (setup) => {
      const { site, signedInTabs } = await visit(SETUPS[setup]);
      const [tab] = await signedInTabs(1);
      site.sessions.expireAccessTokens();
      const held = site.hold('/auth/refresh');
      await tab.run(() => void app.auth.refresh().catch(() => {}));
      await held.arrived;

      await tab.start();
      const asking = tab.get('/me');
      await tab.reaches({ isRefreshing: true });
      held.release();
      expect(await asking).toEqual({ user: 'first' });
      expect(site.counts.reuses).toBe(0);
      // With HttpOnly the new client may get the cookie's lock before the broadcast, and restore.
      if (!SETUPS[setup].httpOnly) expect(site.counts.refreshes).toBe(1);

      await tab.run(() => app.auth.dispose());
      await eventually(tab.leftOpen).toEqual(NOTHING);
    },
  );

  it('leaves no timer, listener, channel or interceptor, and keeps what is stored', async () => {
    const { site, signedInTabs } = await visit({ ...MODES.localStorage, autoRefresh: true });
    const [tab] = await signedInTabs(1);
    await tab.refresh();
    expect(Object.values(await tab.leftOpen())).not.toContain(0);

    await tab.run(() => app.auth.dispose());
    expect(await tab.leftOpen()).toEqual({ ...NOTHING, locks: expect.any(Number) });
    await eventually(tab.leftOpen).toEqual(NOTHING);
    await tab.get('/public');
    expect(site.calls('/public')[0].headers).not.toHaveProperty('authorization');
    await tab.start();
    expect(await tab.get('/me')).toEqual({ user: 'first' });
  });
});
