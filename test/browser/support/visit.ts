import type { Browser, Page } from 'puppeteer-core';
import { afterAll, beforeAll, expect, onTestFinished, vi } from 'vitest';
import { launch, type BrowserName } from '../../support/browsers.js';
import { serveSite } from './site.js';
import { driveTab, type Tab } from './tab.js';

vi.setConfig({ testTimeout: 120_000, hookTimeout: 120_000 });

export const MODES = {
  localStorage: { store: 'localStorage' },
  cookies: { store: 'cookies' },
  "httpOnly 'refresh'": { httpOnly: 'refresh' },
  "httpOnly 'both'": { httpOnly: 'both' },
};

async function clearCookies(profile) {
  if (profile.clearCookies) return profile.clearCookies();
  const cookies = await profile.cookies();
  if (cookies.length) await profile.deleteCookie(...cookies);
}

/**
 * Runs one browser for a suite. The function that it returns gives a test a site on a new origin,
 * with no cookies, and tabs on it. An uncaught error in any of them fails the test.
 */
export function useBrowser(name: BrowserName) {
  let browser: Browser;
  /** Opening a tab costs more than most tests do, so the next test gets these. */
  const idle: Page[] = [];
  beforeAll(async () => void (browser = await launch(name)));
  afterAll(() => browser?.close());

  return async function visit({ accessTokenSeconds = 900, ...common }: any = {}) {
    const site = await serveSite({ httpOnly: common.httpOnly, accessTokenSeconds });
    const profile = browser.defaultBrowserContext();
    const pages: Page[] = [];
    const uncaught: unknown[] = [];
    onTestFinished(async () => {
      for (const page of pages.filter((page) => !page.isClosed())) {
        await page.evaluate('window.app?.auth.dispose()');
        idle.push(page.removeAllListeners('pageerror'));
      }
      await clearCookies(profile);
      expect(uncaught).toEqual([]);
    });

    async function openPage() {
      const page = idle.pop() ?? (await profile.newPage());
      pages.push(page);
      page.on('pageerror', (error) => {
        // Firefox logs a cookie or a script that it refuses as an error of the page.
        const isLogLine = /Cookie .* has been rejected|Content-Security-Policy: /;
        if (!isLogLine.test(String(error))) uncaught.push(error);
      });
      return page;
    }

    async function openTab(own = {}) {
      const { host, ...config } = { ...common, ...own };
      const page = await openPage();
      await page.goto(site.origin(host));
      const tab = driveTab(page, config);
      await tab.start();
      return tab;
    }

    async function openTabs(count) {
      const tabs: Tab[] = [];
      while (tabs.length < count) tabs.push(await openTab());
      return tabs;
    }

    /** The first tab logs in, and the others have heard of it. */
    async function signedInTabs(count) {
      const tabs = await openTabs(count);
      await tabs[0].login();
      for (const tab of tabs) await tab.reaches({ status: 'authenticated' });
      return tabs;
    }

    return { site, profile, openPage, openTab, openTabs, signedInTabs };
  };
}
