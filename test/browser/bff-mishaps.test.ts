import type { RequestListener } from 'node:http';
import type { Browser } from 'puppeteer-core';
import { beforeAll, beforeEach, describe, expect, it, vi } from 'vitest';
import { leaveInCache } from '../support/back-forward.js';
import { describeInBrowsers, launch, type BrowserName } from '../support/browsers.js';
import { startSite } from './bff-site.js';
import { eventually } from './support/tab.js';

vi.setConfig({ testTimeout: 120_000, hookTimeout: 120_000 });

const VISITOR = /^Hello, visitor\s+Sign in$/;
const FAILED = /^Hello, visitor\s+The login was not completed. Sign in$/;
const SHORT_TIMEOUT_MS = 3000;
const OUTAGE = 'The API cannot be reached';

const hang: RequestListener = () => {};
const hangUp: RequestListener = ({ socket }) => void socket.destroy();

function suite(name: BrowserName): void {
  let browser: Browser;
  beforeAll(async () => {
    browser = await launch(name);
    return () => browser.close();
  });
  beforeEach(() => void vi.spyOn(console, 'warn').mockImplementation(() => {}));

  async function visit(timeout?: number) {
    const site = await startSite(browser, timeout);
    return { site, tab: await site.openTab() };
  }

  describe('after a logout', () => {
    it("empties a tab in the background and ends its stream, but not another user's", async () => {
      const { site, tab } = await visit();
      const elsewhere = await browser.newPage();
      await elsewhere.goto(`${site.appUrl}/login`);
      await elsewhere.type('input', 'cat');
      await elsewhere.click('#sign-in');
      await eventually(site.streamUsers).toEqual(['cat']);
      await tab.logIn('ann');
      const second = await site.openTab();
      await second.greets('ann');
      const catsStream = site.streams()[site.streamUsers().indexOf('cat')];
      expect(site.streamUsers()).toContain('ann');

      await tab.logOut();
      await second.text().toMatch(VISITOR);
      await eventually(site.streamUsers).toEqual(['cat']);
      expect(catsStream.closed).toBe(false);
      await elsewhere.close();

      await tab.logIn('bob');
      await second.page.bringToFront();
      await second.greets('bob');
      expect(site.streamUsers()).not.toContain('ann');
    });

    it('does not wait for a provider that hangs to empty the other tabs', async () => {
      const { site, tab } = await visit();
      await tab.logIn('ann');
      const second = await site.openTab();
      await second.greets('ann');
      site.detour('provider', '/token/revocation', hang);

      await tab.click('#logout');
      await eventually(() => site.requestsFor('provider', '/token/revocation')).toHaveLength(1);
      await eventually(site.streamUsers).toEqual([]);
      const [{ response }] = site.requestsFor('app', '/logout');
      expect(response.headersSent).toBe(false);
      await second.text().toMatch(VISITOR);
    });

    it('brings an empty page out of the back-forward cache, also for the next user', async () => {
      const { site, tab } = await visit();
      await tab.logIn('ann');
      const second = await site.openTab();
      await second.greets('ann');
      site.detour('app', '/about', (_, response) => response.end('About'));
      const goBack = await leaveInCache(second.page, `${site.appUrl}/about`);

      await tab.logOut();
      await tab.logIn('bob');
      expect(await goBack()).toBe('One moment…');
      await second.greets('bob');
      expect(site.streamUsers()).not.toContain('ann');
    });
  });

  describe('a login', () => {
    it('works in each of two tabs that began one, and the last replaces the first', async () => {
      const { site, tab } = await visit();
      const second = await site.openTab();
      await tab.beginLogin();
      await second.beginLogin();
      await tab.submitLogin('ann');
      await tab.greets('ann');
      await second.submitLogin('bob');
      await second.greets('bob');
      await tab.greets('bob');
      expect(
        (await tab.page.browserContext().cookies()).map(({ name }) => name).join(),
      ).not.toMatch(/login/);
    });

    it('leads back to the app when it is cancelled', async () => {
      const { tab } = await visit();
      await tab.beginLogin();
      await tab.click('#cancel');
      await tab.text().toMatch(FAILED);
      await tab.logIn('ann');
    });

    it('keeps the session, and leads back to the app, when a step is repeated', async () => {
      const { site, tab } = await visit();
      await tab.logIn('ann');
      const [{ request: callback }] = site.requestsFor('app', '/callback');
      for (const path of [callback.url, '/callback', '/callback?state=%20;']) {
        await tab.page.goto(site.appUrl + path);
        await tab.greets('ann');
      }
      for (const path of ['/interaction/', '/auth/']) {
        const [{ request }] = site.requestsFor('provider', path);
        await tab.page.goto(`http://${request.headers.host}${request.url}`);
        await tab.click('#back');
        await tab.greets('ann');
      }
    });

    it('leads back to the app when the provider hangs', async () => {
      const { site, tab } = await visit(SHORT_TIMEOUT_MS);
      site.detour('provider', '/token', hang);
      await tab.beginLogin();
      await tab.submitLogin('ann');
      await tab.text().toMatch(FAILED);
    });
  });

  describe('an outage', () => {
    it('is followed by a new stream', async () => {
      const { site, tab } = await visit();
      await tab.logIn('ann');
      const mends = ['/me', '/clock'].map((path) => site.detour('api', path, hangUp));
      for (const stream of site.streams()) stream.destroy();
      await tab.text().toContain(OUTAGE);
      for (const mend of mends) mend();
      await tab.greets('ann');
    });

    it.each([
      ['the first request fails', 'app', '/api/me', hangUp],
      ['the API hangs', 'api', '/me', hang],
    ] as const)('is told, and got over, when %s', async (_, server, path, listener) => {
      const { site, tab } = await visit(SHORT_TIMEOUT_MS);
      await tab.logIn('ann');
      const mend = site.detour(server, path, listener);
      await tab.page.reload();
      await tab.text().toContain(OUTAGE);
      await tab.text().toContain('Sign out');
      mend();
      await tab.greets('ann');
    });
  });
}

describeInBrowsers('examples/bff', suite, ['chromium']);
