import { request as forward } from 'node:http';
import { pipeline } from 'node:stream';
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { createExampleApi, PASSWORD } from '../../examples/api/app.js';
import { listen } from '../../examples/api/listen.js';
import { needsRedis, startRedis } from '../redis/redis-server.js';
import { agedCookie, openCookie } from '../server/sealed.js';
import { SECRET } from '../server/site.js';
import { describeInBrowsers, launch } from '../support/browsers.js';
import { times } from '../support/client.js';
import { buildExample } from './example-app.js';

const ROUNDS = 10;
const TIMEOUT = { timeout: 300_000 };

// The API rotates strictly: a refresh token that comes twice ends its session.
const allowedOrigins: string[] = [];
const { app, sessions, conditions } = createExampleApi({ allowedOrigins, refreshesPerMinute: 1e6 });
let api, built, site, browser;

function startNext(env = {}) {
  const args = ['node_modules/next/dist/bin/next', 'start', '--hostname', '127.0.0.1'];
  return built.start(args, 'Ready', () => env);
}

/** Two processes behind one address, which take the requests in turn. */
async function startReplicas(env) {
  const replicas = [await startNext(env), await startNext(env)];
  let count = 0;
  const front = await listen((request, response) => {
    const { method, headers, url: path } = request;
    const target = { host: '127.0.0.1', port: replicas[count++ % 2].port, method, headers, path };
    const outgoing = forward(target, (answer) =>
      pipeline(answer, response.writeHead(answer.statusCode, answer.headers), () => {}),
    );
    pipeline(
      request,
      outgoing.on('error', () => response.destroy()),
      () => {},
    );
  });
  onTestFinished(
    () => Promise.all([front, ...replicas].map((it) => (it.stop ?? it.close)())) as any,
  );
  allowedOrigins.push(front.url);
  return front.url;
}

async function openTab(url = site.url) {
  const context = await browser.createBrowserContext();
  onTestFinished(() => context.close());
  const page = await context.newPage();
  page.setDefaultTimeout(60_000);
  const errors = [];
  page.on('pageerror', (error) => errors.push(error.message));
  const cookie = async () => (await context.cookies()).find(({ name }) => name === 'auth.session');
  const shows = (text) =>
    page.waitForFunction((text) => document.body?.innerText.includes(text), { polling: 20 }, text);
  const click = (text) => page.click(`::-p-text(${text})`);

  /** Runs a step that starts a page's client, and waits until that has its token. */
  async function restoring(step) {
    const restored = page.waitForResponse((response) => response.url().endsWith('/auth/refresh'));
    const [result] = await Promise.all([step(), restored]);
    return result;
  }

  async function callApi(name) {
    await click('Call the API');
    await shows(`The API says: ${name}`);
  }

  async function submitLogin(name) {
    await page.waitForSelector('[name=username]');
    await page.type('[name=username]', name);
    await page.type('[name=password]', PASSWORD);
    await restoring(() => click('Continue'));
    await shows(`Hello, ${name}`);
  }

  return {
    page,
    errors,
    cookie,
    shows,
    click,
    callApi,
    submitLogin,
    load: (path) => restoring(() => page.goto(url + path)),

    async logIn(name) {
      await restoring(() => page.goto(`${url}/login`));
      await submitLogin(name);
    },

    /** The page has been idle until its access token expired. Gives the cookie as it is then. */
    async expire() {
      const { name, value, domain, path, httpOnly, secure, sameSite } = await cookie();
      const aged = await agedCookie(value);
      await context.setCookie({ name, value: aged, domain, path, httpOnly, secure, sameSite });
      sessions.expireAccessTokens();
      return `${name}=${aged}`;
    },

    fetchAll: (paths) =>
      page.evaluate(
        (paths) => Promise.all(paths.map((path) => fetch(path).then((it) => it.text()))),
        paths,
      ),
  };
}

/** Each starts in an idle page whose access token has just expired. */
const ROWS = {
  async 'a full page load'(tab) {
    expect(await (await tab.load('/')).text()).toContain('Hello, <!-- -->ann');
  },

  async 'an idle page prefetches five links'(tab) {
    const prefetches = times(5, (index) =>
      tab.page.waitForResponse((response) => response.url().includes(`/notes/${index + 1}`)),
    );
    await Promise.all([...prefetches, tab.click('Notes')]);
    await tab.click('Note 3');
    await tab.shows('Note 3 of ann');
  },

  async 'ten parallel requests'(tab) {
    const bodies = await tab.fetchAll(times(10, (id) => (id % 2 ? '/api/me' : `/notes/${id}`)));
    for (const body of bodies) expect(body).toMatch(/^{"user":"ann"}$| of <!-- -->ann/);
  },

  async 'the old cookie arrives just after a rotation'(tab, cookie) {
    await tab.fetchAll(['/api/me']);
    const late = await fetch(new URL('/api/me', tab.page.url()), { headers: { cookie } });
    expect(await late.json()).toEqual({ user: 'ann' });
  },

  async 'the browser and the server refresh together'(tab) {
    const [, [body]] = await Promise.all([tab.callApi('ann'), tab.fetchAll(['/api/me'])]);
    expect(body).toBe('{"user":"ann"}');
  },
};

async function playRounds(url, rows) {
  const tab = await openTab(url);
  const before = { ...sessions.counts };
  await tab.logIn('ann');
  for (let round = 0; round < ROUNDS; round++) {
    await tab.load('/');
    const { refreshes } = sessions.counts;
    await rows[round % rows.length](tab, await tab.expire());
    expect(sessions.counts.refreshes).toBeGreaterThan(refreshes);
  }
  // Asked with no peer in between, the API shows whether the browser has the newest token.
  const { refreshToken } = await openCookie((await tab.cookie()).value);
  expect(await sessions.rotate(refreshToken)).toBeDefined();
  expect([sessions.counts.reuses - before.reuses, tab.errors]).toEqual([0, []]);
}

function defineTests(name) {
  beforeAll(async () => {
    // Long enough for requests to overlap.
    conditions.refreshDelayMs = 50;
    api = await listen(app);
    built = await buildExample('next', { NEXT_PUBLIC_API_URL: api.url, AUTH_SECRET: SECRET });
    site = await startNext();
    allowedOrigins.push(site.url);
    browser = await launch(name);
  }, 900_000);
  afterAll(() => Promise.all([browser?.close(), built?.remove(), api?.close()]));

  it.each(Object.keys(ROWS))('loses no session when %s', TIMEOUT, (row) =>
    playRounds(site.url, [ROWS[row]]),
  );

  describe('as two processes', TIMEOUT, () => {
    needsRedis();

    it('loses no session on one Redis', async () => {
      const url = await startReplicas({ REDIS_URL: (await startRedis()).url });
      await playRounds(url, [
        (tab, cookie) =>
          Promise.all(
            Object.values(ROWS)
              .slice(1)
              .map((row) => row(tab, cookie)),
          ),
      ]);
    });

    it('does reuse a token with no Redis, so these tests can fail', async () => {
      const url = await startReplicas({});
      const tab = await openTab();
      await tab.logIn('ann');
      const { reuses } = sessions.counts;
      const headers = { cookie: await tab.expire() };
      await Promise.all(times(2, () => fetch(`${url}/api/me`, { headers })));
      expect(sessions.counts.reuses).toBe(reuses + 1);
    });
  });

  it(
    'paints the user first, and gives the page no token in its HTML or cookies',
    TIMEOUT,
    async () => {
      const tab = await openTab();
      await tab.logIn('ann');
      const { accessToken, refreshToken } = await openCookie((await tab.cookie()).value);
      const html = await (await tab.load('/')).text();
      expect(html).toContain('Signed in as <!-- -->ann');
      for (const token of [accessToken, refreshToken])
        expect(html + site.log()).not.toContain(token);
      expect([await tab.page.evaluate('document.cookie'), tab.errors]).toEqual(['', []]);
    },
  );

  it('lets nobody cache a static page that comes with a new cookie', TIMEOUT, async () => {
    const tab = await openTab();
    await tab.logIn('ann');
    const get = async (cookie) =>
      (await fetch(`${site.url}/about`, { headers: { cookie } })).headers;
    expect((await get('')).get('cache-control')).toContain('s-maxage');
    const headers = await get(await tab.expire());
    expect([headers.getSetCookie().length, headers.get('cache-control')]).toEqual([
      1,
      'private, no-store',
    ]);
  });

  it('gets past a token that the API has revoked early', TIMEOUT, async () => {
    const tab = await openTab();
    await tab.logIn('ann');
    sessions.expireAccessTokens();
    expect(await (await tab.load('/notes/1')).text()).toContain(' of <!-- -->ann');

    sessions.revokeAll();
    await tab.load('/');
    expect(new URL(tab.page.url()).pathname).toBe('/login');
  });

  it("follows the server's logout, also when the proxy has just refreshed", TIMEOUT, async () => {
    const tab = await openTab();
    await tab.logIn('ann');
    const { revocations } = sessions.counts;
    await tab.expire();
    await tab.click('Sign out on the server');
    await tab.shows('Sign in');
    expect([await tab.cookie(), sessions.counts.revocations]).toEqual([undefined, revocations + 1]);
    await tab.submitLogin('bob');
    await tab.callApi('bob');
  });

  it("follows the server's login after a logout that did not reach it", TIMEOUT, async () => {
    const tab = await openTab();
    await tab.logIn('ann');
    let isDown = true;
    await tab.page.setRequestInterception(true);
    tab.page.on('request', (request) =>
      isDown && request.url().endsWith('/auth/logout') ? request.abort() : request.continue(),
    );
    await tab.click('Sign out in the page');
    await tab.shows('Sign in');
    const flags = () => tab.page.evaluate('Object.keys(localStorage).join()');
    expect(await flags()).toContain('auth.signedOut');

    await tab.click('Sign in');
    await tab.submitLogin('bob');
    await tab.callApi('bob');
    await tab.shows('Signed in as bob');
    isDown = false;
    await tab.click('Sign out in the page');
    await vi.waitFor(async () => expect(await tab.cookie()).toBeUndefined(), 60_000);
  });
}

describeInBrowsers('examples/next, built for production', defineTests, ['chromium']);
