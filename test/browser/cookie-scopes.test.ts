// A new version of the app gives its cookie store another domain or path.
import { expect, it } from 'vitest';
import { longToken } from '../stores/contract.js';
import { describeInBrowsers } from '../support/browsers.js';
import { driveTab, eventually } from './support/tab.js';
import { useBrowser } from './support/visit.js';

declare const app: any;

const host = 'www.app.test';

describeInBrowsers('a cookie from an earlier scope', (name) => {
  const visit = useBrowser(name);

  /** `load(options)` loads a page under /shop, as the version with these store options. */
  async function openShop() {
    const { site, openTab } = await visit();
    const { page } = await openTab({ host });
    async function load(storeOptions) {
      await page.goto(`${site.origin(host)}/shop/cart`);
      const tab = driveTab(page, { store: 'cookies', storeOptions });
      await tab.start();
      return tab;
    }
    return { site, load };
  }

  async function annBeforeTheChange(before, after) {
    const { site, load } = await openShop();
    await (await load(before)).login('ann');
    return { site, tab: await load(after) };
  }

  it.each([
    [{}, { domain: 'app.test' }],
    [{ domain: 'app.test' }, {}],
    [{}, { path: '/shop' }],
    [{ domain: host, path: '/shop/' }, {}],
  ])('neither brings Ann back nor makes Bob Ann, from %j to %j', async (before, after) => {
    const { tab } = await annBeforeTheChange(before, after);
    await tab.logout();
    await tab.reload();
    expect((await tab.seen()).statuses).toEqual(['anonymous']);
    await tab.login('bob');
    await tab.reload();
    expect(await tab.get('/me')).toEqual({ user: 'bob' });
  });

  it('keeps Ann signed in through rotations, until Bob logs in', async () => {
    const { site, tab } = await annBeforeTheChange({ path: '/shop' }, { domain: 'app.test' });
    for (let round = 0; round < 2; round++) {
      site.sessions.expireAccessTokens();
      expect(await tab.get('/me')).toEqual({ user: 'ann' });
      await tab.reload();
    }
    await tab.login('bob');
    expect((await tab.seen()).errors).toEqual([]);
    await tab.reload();
    expect([await tab.get('/me'), site.counts.reuses]).toEqual([{ user: 'bob' }, 0]);
  });

  it('leaves no part of a long token, and removes no other cookie', async () => {
    const { load } = await openShop();
    const logIn = (tab, token) => tab.run((token) => app.auth.setSession(token), token);
    const earlier = await load({});
    await earlier.run(() => void (document.cookie = 'auth.session-theme=dark; Path=/'));
    await logIn(earlier, longToken(9000));

    const tab = await load({ domain: 'app.test' });
    await logIn(tab, longToken(5000));
    await tab.reload();
    expect(await tab.run(() => app.auth.getAccessToken())).toBe(longToken(5000));
    await tab.logout();
    await eventually(() => tab.run(() => document.cookie)).toBe('auth.session-theme=dark');
  });

  it("loses to Bob's where both are there already", async () => {
    const { load } = await openShop();
    const earlier = await load({ path: '/shop' });
    await earlier.login('ann');
    const anns = await earlier.run(() => document.cookie);
    const tab = await load({});
    await tab.login('bob');
    await tab.run((cookie) => void (document.cookie = `${cookie}; Path=/shop`), anns);
    await tab.reload();
    expect(await tab.get('/me')).toEqual({ user: 'bob' });
  });
});
