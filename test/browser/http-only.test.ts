import { describe, expect, it } from 'vitest';
import { describeInAllEngines } from '../support/browsers.js';
import { eventually } from './support/tab.js';
import { useBrowser } from './support/visit.js';

declare const app: any;

const marksIn = (tab) => tab.run(() => ({ ...localStorage }));

describeInAllEngines('HttpOnly cookies', (name) => {
  const visit = useBrowser(name);

  describe.each(['refresh', 'both'])("httpOnly: '%s'", (httpOnly) => {
    it('is restored after a reload, by restore() or by a request', async () => {
      const { site, signedInTabs } = await visit({ httpOnly });
      const [tab] = await signedInTabs(1);
      await tab.reload();
      expect([(await tab.state()).status, site.seen.length]).toEqual(['loading', 1]);
      expect(await tab.restore()).toMatchObject({ status: 'authenticated' });

      site.sessions.expireAccessTokens();
      await tab.reload();
      expect(await tab.get('/me')).toEqual({ user: 'first' });
      expect(site.counts).toMatchObject({ refreshes: 2, reuses: 0 });
      expect(!!site.seen.at(-1).headers.authorization).toBe(httpOnly === 'refresh');
      expect([await marksIn(tab), await tab.run(() => document.cookie)]).toEqual([
        {},
        expect.not.stringContaining('_token'),
      ]);
    });

    it('takes a refusal at page load for an anonymous visitor', async () => {
      const { site, openTab } = await visit({ httpOnly });
      const tab = await openTab();
      await tab.restore();
      expect(await tab.get('/me')).toEqual({ failed: 'ERR_BAD_REQUEST 401' });
      expect(await tab.seen()).toEqual({
        statuses: ['loading', 'anonymous'],
        ends: [],
        errors: [],
      });
      expect(site.calls('/auth/refresh')).toHaveLength(1);
    });

    it('serves public pages in an outage at page load, and comes back by itself', async () => {
      const { site, signedInTabs } = await visit({ httpOnly });
      const [tab] = await signedInTabs(1);
      site.sessions.expireAccessTokens();
      site.conditions.refreshIsDown = true;
      await tab.reload();
      expect(await tab.restore()).toMatchObject({ status: 'loading', error: 'ERR_REFRESH_FAILED' });
      expect(await tab.get('/public')).toHaveProperty('message');
      expect(await tab.get('/me')).toEqual({ failed: 'ERR_REFRESH_FAILED' });

      site.conditions.refreshIsDown = false;
      await tab.reaches({ status: 'authenticated', error: null });
      expect(await tab.get('/me')).toEqual({ user: 'first' });
    });

    it('stays signed out after a logout offline and a reload, until a revocation works', async () => {
      const { site, signedInTabs } = await visit({ httpOnly });
      const [tab] = await signedInTabs(1);
      const reconnect = site.cut('/auth/logout');
      await tab.logout();
      expect(await tab.seen()).toMatchObject({ ends: ['logout'], errors: ['ERR_REVOKE_FAILED'] });
      const flag = { [`auth.signedOut:${site.origin()}`]: '1' };
      const marks = Object.entries(await marksIn(tab));
      expect(marks.filter(([key]) => !key.startsWith('auth.witness:'))).toEqual(
        Object.entries(flag),
      );

      reconnect();
      await tab.reload();
      await tab.restore();
      expect((await tab.seen()).statuses).toEqual(['anonymous']);
      expect(site.calls('/auth/refresh')).toEqual([]);

      await tab.logout();
      expect([site.counts.revocations, await marksIn(tab)]).toEqual([1, {}]);
    });

    // A restore that comes within a second of a login ranks below it, so its tokens are not shared.
    it.each([
      ['a minute', 60_000, 1],
      ['a moment', 0, 2],
    ])('sees no new login in a restore %s after its own', async (_, ageMs, mostRefreshes) => {
      const { site, openTab } = await visit({ httpOnly });
      const first = await openTab();
      await first.run(async (ageMs) => {
        const { now } = Date;
        Date.now = () => now() - ageMs;
        await app.login('first');
        Date.now = now;
      }, ageMs);
      const held = site.hold('/notes/1');
      const posting = first.post('/notes/1');
      await held.arrived;
      site.sessions.expireAccessTokens();
      await (await openTab()).restore();
      await eventually(first.heard).toHaveLength(1);

      held.release();
      expect([await posting, site.counts.reuses]).toEqual([{ id: '1', user: 'first' }, 0]);
      expect(site.counts.refreshes).toBeLessThanOrEqual(mostRefreshes);
    });

    it('lets tabs that load together restore in turn', async () => {
      const { site, signedInTabs } = await visit({ httpOnly });
      const tabs = await signedInTabs(3);
      site.sessions.expireAccessTokens();
      for (const tab of tabs) await tab.start();
      const held = site.hold('/auth/refresh');
      const asking = Promise.all(tabs.map((tab) => tab.post('/notes/1')));
      for (const tab of tabs) await tab.reaches({ isRefreshing: true });
      held.release();
      expect(await asking).toMatchObject(tabs.map(() => ({ user: 'first' })));
      expect(site.counts.reuses).toBe(0);
    });

    it.each(['xhr', 'fetch'])('sends credentials to another origin by %s', async (adapter) => {
      const { site, openTab } = await visit({ httpOnly });
      site.allowedOrigins.push(site.origin());
      // Another port is another origin of the same site, so the page can read the XSRF cookie.
      const baseURL = `${await site.secondOrigin()}/api`;
      const tab = await openTab({ defaults: { baseURL, adapter, withXSRFToken: true } });
      await tab.login();
      site.sessions.expireAccessTokens();
      expect(await tab.post('/notes/1')).toEqual({ id: '1', user: 'first' });
      await tab.logout();
      expect(site.counts).toEqual({ refreshes: 1, reuses: 0, revocations: 1 });

      const echoes = ['/auth/refresh', '/auth/logout'].map(
        (path) => 'x-xsrf-token' in site.calls(path)[0].headers,
      );
      expect(echoes).toEqual([httpOnly === 'both', httpOnly === 'both']);
    });
  });

  it('echoes no XSRF token to another origin without withXSRFToken', async () => {
    const { site, openTab } = await visit({ httpOnly: 'both' });
    site.allowedOrigins.push(site.origin());
    const tab = await openTab({ defaults: { baseURL: `${await site.secondOrigin()}/api` } });
    await tab.login();
    expect(await tab.get('/me')).toEqual({ user: 'first' });
    expect(await tab.post('/notes/1')).toEqual({ failed: 'ERR_BAD_REQUEST 403' });
  });

  it('needs setSession() after a login by redirect to remove the logout flag', async () => {
    const { site, signedInTabs } = await visit({ httpOnly: 'refresh' });
    const [tab] = await signedInTabs(1);
    site.cut('/auth/logout');
    await tab.logout();
    await tab.post('/auth/login', { username: 'second', password: 'demo' });
    await tab.reload();
    expect(await tab.restore()).toMatchObject({ status: 'anonymous' });

    await tab.run(() => app.auth.setSession());
    expect([await tab.get('/me'), await marksIn(tab)]).toEqual([{ user: 'second' }, {}]);
  });

  it('drops a revocation that is still waiting when another tab logs in', async () => {
    const { site, signedInTabs } = await visit({ httpOnly: 'refresh' });
    const [first, second] = await signedInTabs(2);
    const held = site.hold('/auth/refresh');
    await first.run(() => void app.auth.refresh().catch(() => {}));
    await held.arrived;
    const leaving = first.logout();
    await second.reaches({ status: 'anonymous' });
    // The held refresh is to be refused, or its Set-Cookie would replace the new user's.
    site.sessions.revokeAll();
    await second.login('second');
    await first.reaches({ user: 'second' });

    held.release();
    await leaving;
    expect(site.calls('/auth/logout')).toEqual([]);
    await first.reload();
    expect(await first.get('/me')).toEqual({ user: 'second' });
  });
});
