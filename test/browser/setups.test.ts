// The set-ups that need a browser. The others are in test/backends/setups.test.ts.
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { describeInBrowsers, launch } from '../support/browsers.js';
import { times } from '../support/client.js';
import * as servers from './setups-servers.js';

declare const auth: any, send: any, start: any;

vi.setConfig({ testTimeout: 90_000, hookTimeout: 120_000 });

describeInBrowsers('common set-ups', (name) => {
  let browser;
  beforeAll(async () => void (browser = await launch(name)));
  afterAll(() => browser?.close());

  /** Opens the app in a fresh profile, on another origin than its API. */
  async function open(recipe, api, render?) {
    const url = await servers.servePages(render);
    const context = await browser.createBrowserContext();
    onTestFinished(() => context.close());
    const page = await context.newPage();
    const tab = {
      page,
      async load() {
        await page.goto(url);
        await page.evaluate((...args) => start(...args), recipe, api.url, api.provider?.url);
      },
      logIn: () => page.evaluate(async () => auth.setSession(await send('POST', '/auth/login'))),
      logOut: () => page.evaluate(() => auth.logout()),
      whoAmI: () => page.evaluate(() => send('GET', '/me')),
      /** By POST, as a browser may send identical GETs one after another. */
      fiveAtOnce: () =>
        page.evaluate(() => Promise.all([1, 2, 3, 4, 5].map(() => send('POST', '/me')))),
      status: () => page.evaluate(async () => (await auth.restore()).status),
      token: () => page.evaluate(() => auth.getAccessToken()),
      readableByScripts: () =>
        page.evaluate(() => document.cookie + Object.values(localStorage).join('')),
      text: (selector) => page.$eval(selector, (element) => element.textContent),
    };
    await tab.load();
    return tab;
  }

  const fiveUsers = times(5, () => 'user');

  describe('cookies that a server render reads too', () => {
    async function signedIn() {
      const api = await servers.snakeCaseApi();
      const tab = await open('serverRendered', api, servers.renderUser(api.url));
      await tab.logIn();
      return { api, tab };
    }

    it('renders by the cookie, and leaves the refresh to the browser', async () => {
      const { api, tab } = await signedIn();
      await tab.load();
      expect(await tab.text('main')).toBe('user');

      api.sessions.expireAccessTokens();
      await tab.load();
      expect(await tab.text('main')).toBe('nobody');
      expect(api.refreshBodies).toEqual([]);

      expect(await tab.whoAmI()).toBe('user');
      await tab.load();
      expect(await tab.text('main')).toBe('user');
      expect(api.refreshBodies).toEqual([{ refresh_token: 'lasting' }]);
    });

    it('refreshes in the last minute, before the server refuses anything', async () => {
      const { api, tab } = await signedIn();
      const before = await tab.token();
      await tab.page.evaluate(() => {
        const soon = auth.getState().expiresAt - 50_000;
        Date.now = () => soon;
      });
      expect(await tab.whoAmI()).toBe('user');
      await expect.poll(() => api.refreshBodies.length, { timeout: 30_000 }).toBe(1);
      await expect.poll(tab.token, { timeout: 30_000 }).not.toBe(before);
    });

    it('goes to the login page at the end, and leaves no cookie', async () => {
      const { api, tab } = await signedIn();
      api.sessions.revokeAll();
      await Promise.all([
        tab.page.waitForNavigation(),
        tab.page.evaluate(() => void setTimeout(send, 0, 'GET', '/me')),
      ]);
      expect(await tab.page.evaluate(() => location.pathname)).toBe('/login');
      expect(await tab.readableByScripts()).toBe('');
    });
  });

  describe.each([
    ['the refresh token in an HttpOnly cookie', 'refreshCookie', servers.refreshCookieApi],
    ['both tokens in HttpOnly cookies, and fetch', 'cookiesOnly', servers.cookiesOnlyApi],
  ])('%s', (_title, recipe, serveApi) => {
    async function signedIn() {
      const api = await serveApi();
      const tab = await open(recipe, api);
      await tab.logIn();
      return { api, tab };
    }

    it('refreshes by one empty POST across origins, and stores no token', async () => {
      const { api, tab } = await signedIn();
      api.sessions.expireAccessTokens();
      expect(await tab.fiveAtOnce()).toEqual(fiveUsers);
      expect(api.refreshBodies).toEqual(['empty']);
      expect(await tab.readableByScripts()).toBe('');
    });

    it('finds the session after a reload, but not after a logout', async () => {
      const { api, tab } = await signedIn();
      await tab.load();
      expect(await tab.status()).toBe('authenticated');
      expect(await tab.whoAmI()).toBe('user');

      await tab.logOut();
      await tab.load();
      expect(await tab.status()).toBe('anonymous');
      expect(api.sessions.counts).toEqual({ refreshes: 1, reuses: 0, revocations: 1 });
    });

    it('ends the session when the cookie is refused', async () => {
      const { api, tab } = await signedIn();
      api.sessions.revokeAll();
      expect(await tab.whoAmI()).toBe('ERR_SESSION_EXPIRED');
      expect(await tab.status()).toBe('anonymous');
    });
  });

  describe('middleware that renews the token', () => {
    async function signedIn() {
      const api = await servers.renewingApi();
      const tab = await open('renewedByMiddleware', api);
      await tab.logIn();
      return { api, tab };
    }

    it('keeps the token from the response header, also over a reload', async () => {
      const { api, tab } = await signedIn();
      api.sessions.expireAccessTokens();
      expect(await tab.whoAmI()).toBe('user');
      await tab.load();
      expect(await tab.whoAmI()).toBe('user');
      expect(api.sessions.counts.refreshes).toBe(1);
    });

    it('loses none of five concurrent requests', async () => {
      const { api, tab } = await signedIn();
      api.sessions.expireAccessTokens();
      expect(await tab.fiveAtOnce()).toEqual(fiveUsers);
      expect(await api.sessions.verify(await tab.token())).toBe('user');
    });

    it('ends the session on a 403', async () => {
      const { api, tab } = await signedIn();
      api.sessions.revokeAll();
      expect(await tab.whoAmI()).toBe('ERR_SESSION_EXPIRED');
      expect(await tab.status()).toBe('anonymous');
    });

    it('tells the server of a logout', async () => {
      const { api, tab } = await signedIn();
      await tab.logOut();
      expect(api.sessions.counts.revocations).toBe(1);
    });
  });

  describe('an id token that an SDK renews in an iframe', () => {
    async function expired() {
      const api = await servers.idTokenApi();
      const tab = await open('idTokenFromSdk', api);
      await tab.page.goto(`${api.provider.url}/login`);
      const idToken = await tab.text('body');
      await tab.load();
      await tab.page.evaluate((token) => auth.setSession(token), idToken);
      api.sessions.expireAccessTokens();
      return { provider: api.provider, tab };
    }

    it('opens one iframe for five requests', async () => {
      const { provider, tab } = await expired();
      expect(await tab.fiveAtOnce()).toEqual(fiveUsers);
      expect(provider.renewals).toBe(1);
    });

    it('ends the session on login_required', async () => {
      const { provider, tab } = await expired();
      provider.knowsUser = false;
      expect(await tab.whoAmI()).toBe('ERR_SESSION_EXPIRED');
      expect(await tab.status()).toBe('anonymous');
    });
  });
});
