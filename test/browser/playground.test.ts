import { afterAll, afterEach, beforeAll, beforeEach, expect, it, onTestFinished, vi } from 'vitest';
import { startPlayground } from '../../examples/playground/server.js';
import { describeInBrowsers, launch } from '../support/browsers.js';
import { eventually, visit } from './playground-page.js';

vi.setConfig({ testTimeout: 120_000, hookTimeout: 120_000 });

const FIRE = 'Fire 6 requests';
const SIGNED_IN = 'Signed in as demo';
const six = (each) => Array(6).fill(each);

function suite(name) {
  let browser, playground, context, errors;

  beforeAll(async () => {
    browser = await launch(name);
  });
  afterAll(() => browser?.close());

  beforeEach(async () => {
    // Long enough that a token expires only when a test says so.
    playground = await startPlayground({ accessTokenSeconds: 900 });
    context = await browser.createBrowserContext();
    errors = [];
  });
  afterEach(async () => {
    await context.close();
    await playground.close();
    expect(errors).toEqual([]);
  });

  async function open(store = 'localStorage', width = 1200) {
    const tab = visit(await context.newPage(), errors);
    await tab.page.setViewport({ width, height: 800 });
    await tab.page.goto(`${playground.url}/?store=${store}`);
    await eventually(tab.who).toBe('Signed out');
    return tab;
  }

  async function logIn(...how) {
    const tab = await open(...how);
    await tab.run('Log in as demo');
    expect(await tab.who()).toBe(SIGNED_IN);
    return tab;
  }

  const expire = (tab) => tab.pull('Expire the token', 'dropped the access token');

  function holdRefresh() {
    const { sessions } = playground.api;
    const { rotate } = sessions;
    let release;
    const held = new Promise((resolve) => (release = resolve));
    sessions.rotate = (token) => held.then(() => rotate(token));
    onTestFinished(() => release());
    return release;
  }

  it('draws a burst at expiry as the server counted it, from login to logout', async () => {
    const tab = await logIn();
    expect(await tab.text('[role=timer]')).toMatch(/^Access token expires in \d+ s$/);
    expect(await tab.run(FIRE)).toMatchObject({ requests: six('sent: 200'), others: [] });

    await expire(tab);
    const release = holdRefresh();
    await tab.start(FIRE);
    await eventually(tab.scene).toMatchObject({
      phases: six(['refused', 'waiting']),
      others: ['refresh: …'],
    });
    expect(playground.report()).toMatchObject({ accepted: 6, refused: 6 });

    release();
    expect(await tab.settled()).toMatchObject({
      heading: '6 requests 6 refused · 1 refresh · 6 replayed',
      phases: six(['refused', 'waiting', 'replayed']),
      requests: six('refused, replayed: 200'),
      others: ['refresh: 200'],
    });
    expect(playground.report()).toMatchObject({ accepted: 12, refused: 6, refreshCalls: 1 });
    await eventually(tab.counts).toEqual([12, 6, 1, 0]);

    expect(await tab.run('Log out')).toMatchObject({ others: ['sent: 204'] });
    expect(await tab.who()).toBe('Signed out');
    expect(playground.api.sessions.counts.revocations).toBe(1);
    expect(await tab.run(FIRE)).toMatchObject({ requests: six('refused: 401'), others: [] });
  });

  it('counts down to expiry, after which requests wait and none is refused', async () => {
    const tab = await logIn();
    await tab.page.evaluate(() => {
      const { now } = Date;
      Date.now = () => now() + 900_000;
    });
    await eventually(() => tab.text('[role=timer]')).toBe('Access token has expired');

    expect(await tab.run(FIRE)).toMatchObject({ phases: six(['waiting', 'sent']) });
    expect(playground.report()).toMatchObject({ accepted: 6, refused: 0, refreshCalls: 1 });
    expect(await tab.text('[role=timer]')).toContain('expires in');
  });

  it('keeps the session through an outage, and ends it when it is revoked', async () => {
    const tab = await logIn();
    await tab.pull('Take the refresh route down', '503');
    await expire(tab);
    expect(await tab.run(FIRE)).toMatchObject({
      requests: six('refused: ERR_REFRESH_FAILED'),
      others: ['failed, failed, failed: ERR_REFRESH_FAILED'],
    });
    expect(playground.report()).toMatchObject({ refused: 6, refreshCalls: 3 });
    expect(await tab.who()).toBe(SIGNED_IN);
    expect(await tab.text('[role=alert]')).toContain('ERR_REFRESH_FAILED');

    await tab.pull('Take the refresh route down', 'work again');
    expect(await tab.run('Refresh now')).toMatchObject({ others: ['refresh: 200'] });
    expect(await tab.text('[role=alert]')).toBe('');

    await tab.pull('Revoke the session', 'ended the session');
    expect(await tab.run(FIRE)).toMatchObject({
      requests: six('refused: ERR_SESSION_EXPIRED'),
      others: ['refused: ERR_SESSION_EXPIRED'],
    });
    expect(await tab.who()).toBe('Signed out');
  });

  it('shares one refresh and the logout with a second tab', async () => {
    const first = await logIn('cookies');
    const second = await first.openSecondTab();
    await eventually(second.who).toBe(SIGNED_IN);

    await expire(first);
    const release = holdRefresh();
    for (const tab of [first, second]) {
      await tab.start(FIRE);
      await eventually(tab.scene).toMatchObject({ phases: six(['refused', 'waiting']) });
      await eventually(() => playground.report().refreshCalls).toBe(1);
    }
    release();

    const requests = six('refused, replayed: 200');
    expect(await first.settled()).toMatchObject({ requests, others: ['refresh: 200'] });
    expect(await second.settled()).toMatchObject({ requests, others: [': not needed'] });
    expect(playground.report()).toMatchObject({ accepted: 12, refreshCalls: 1, reuses: 0 });

    await second.run('Log out');
    await eventually(first.who).toBe('Signed out');
  });

  it('survives a reload during a refresh, but not without the worker', async () => {
    const tab = await logIn();
    async function reloadDuringRefresh() {
      // `waitForNavigation` could take the checkbox's change of the address for the reload.
      const reloaded = new Promise((resolve) => tab.page.once('load', resolve));
      const { sessions } = playground.api;
      const { rotate } = sessions;
      // However slow the reload, the old page must not get the reply.
      sessions.rotate = async (token) => (await Promise.all([rotate(token), reloaded]))[0];
      await tab.press('Reload during a refresh');
      await reloaded;
      await eventually(async () => (await tab.scene()).requests).toHaveLength(6);
      return tab.settled();
    }

    const { requests } = await reloadDuringRefresh();
    expect(requests).toEqual(six('refused, replayed: 200'));
    expect(await tab.who()).toBe(SIGNED_IN);
    expect(playground.report()).toMatchObject({ refreshCalls: 1, reuses: 0 });

    await tab.press('Refresh through the service worker');
    await reloadDuringRefresh();
    expect([await tab.who(), playground.report().reuses]).toEqual(['Signed out', 1]);
  });

  it('stays signed in when a store is picked, and keeps the session there', async () => {
    const tab = await logIn('memory');
    const stored = () =>
      tab.page.evaluate(() => [localStorage.length, sessionStorage.length, +!!document.cookie]);
    expect(await stored()).toEqual([0, 0, 0]);

    const picks = { sessionStorage: [0, 1, 0], cookies: [0, 1, 1], localStorage: [1, 1, 1] };
    for (const [store, expected] of Object.entries(picks)) {
      await tab.run(store);
      expect([await tab.who(), await stored()]).toEqual([SIGNED_IN, expected]);
    }
    await tab.page.reload();
    await eventually(tab.who).toBe(SIGNED_IN);
  });

  it('takes a double click on "Log out" for one, and says what ended the session', async () => {
    const tab = await logIn();
    await tab.page.locator('::-p-aria(Log out)').click({ count: 2, delay: 50 });
    expect(await tab.settled()).toMatchObject({ others: ['sent: 204'] });
    expect(await tab.text('.who')).toBe("Signed outendedBy: 'logout'");
  });

  it('takes Enter twice on "Log out" for once, and is one Tab from the login', async () => {
    const tab = await logIn();
    await tab.page.focus('::-p-aria(Log out)');
    await tab.page.keyboard.press('Enter');
    await eventually(tab.who).toBe('Signed out');
    await tab.page.keyboard.press('Enter');
    expect(await tab.settled()).toMatchObject({ others: ['sent: 204'] });
    expect(await tab.who()).toBe('Signed out');
    await tab.page.keyboard.press('Tab');
    await tab.page.keyboard.press('Enter');
    await eventually(tab.who).toBe(SIGNED_IN);
  });

  it('says in a sentence why each session ended, and nothing of an earlier one', async () => {
    const tab = await logIn();
    await tab.pull('Revoke the session', 'ended the session');
    await tab.run('Refresh now');
    expect(await tab.text('.ending')).toContain('The server refused the refresh token');
    await tab.run('Log in as demo');
    expect(await tab.text('.ending')).toBe('');
    await tab.run('Log out');
    expect(await tab.text('.effect')).toContain('something to see');
    expect(await tab.text('.ending')).toContain('You logged out');
  });

  it('gives hints that fit an outage, the next login and a session that was kept', async () => {
    const tab = await logIn();
    await tab.pull('Take the refresh route down', '503');
    await tab.pull('Revoke the session', 'once refreshes work again');
    expect(await tab.text('.reload .hint')).toContain('no token is spent');
    await tab.pull('Take the refresh route down', 'work again');
    await tab.pull('Revoke the session', 'signs you out');
    await tab.run('cookies');
    expect(await tab.text('.effect')).toContain('something to see');
    await tab.press('localStorage');
    await eventually(() => tab.text('#about-store')).toContain('an earlier login');
  });

  it('brings the timeline into sight on a phone, whichever button draws on it', async () => {
    const tab = await open('localStorage', 320);
    await tab.page.setViewport({ width: 320, height: 480 });
    const top = () => tab.page.$eval('.scene', (scene) => scene.getBoundingClientRect().top);
    const isInSight = (top: number) => top >= 0 && top < 300;
    for (const button of ['Log in as demo', FIRE, 'Refresh now', 'Log out']) {
      await tab.page.evaluate(() => scrollTo(0, 0));
      await tab.run(button);
      expect(await top(), button).toSatisfy(isInSight);
    }

    await tab.run('Log in as demo');
    await tab.page.evaluate(() => scrollTo(0, 0));
    await Promise.all([tab.page.waitForNavigation(), tab.press('Reload during a refresh')]);
    await eventually(async () => (await tab.scene()).requests).toHaveLength(6);
    await eventually(top).toSatisfy(isInSight);
  });

  it('works by keyboard in a narrow window, with its focus in sight', async () => {
    const tab = await open('no-such-store', 320);
    const focused = () =>
      tab.page.evaluate(() => {
        const control = document.activeElement;
        const hasRing = parseFloat(getComputedStyle(control).outlineWidth) >= 2;
        return hasRing && (control.labels?.[0] ?? control).textContent;
      });
    async function tabTo(...names) {
      for (const name of names) {
        await tab.page.keyboard.press('Tab');
        expect(await focused()).toBe(name);
      }
    }

    await tabTo('localStorage', 'Expire the token', 'Revoke the session');
    await tabTo('Take the refresh route down', 'Log in as demo');
    await tab.page.keyboard.press('Enter');
    await eventually(focused).toBe('Log out');
    await tab.settled();
    playground.api.sessions.revokeAll();
    await tabTo(FIRE);
    await tab.page.keyboard.press(' ');
    await eventually(tab.scene).toMatchObject({ requests: six('refused: ERR_SESSION_EXPIRED') });
    await tabTo('Refresh now', 'Open a second tab');
    await tabTo('Reload during a refresh', 'Refresh through the service worker');

    const overflow = await tab.page.$eval('html', (root) => root.scrollWidth - root.clientWidth);
    expect(overflow).toBe(0);
  });
}

describeInBrowsers('the playground', suite, ['chromium']);
