import { request as forward } from 'node:http';
import { pipeline } from 'node:stream';
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { PASSWORD } from '../../examples/api/app.js';
import { listen } from '../../examples/api/listen.js';
import { needsRedis, startRedis } from '../redis/redis-server.js';
import { SECRET } from '../server/site.js';
import { leaveInCache } from '../support/back-forward.js';
import { describeInBrowsers, launch } from '../support/browsers.js';
import { times } from '../support/client.js';
import { installExample } from './example-app.js';
import { startApi, TOKEN_MS } from './hosts/api.js';
import { openProfile } from './hosts/next-tab.js';
import { itKeepsSessions, stepsFor } from './hosts/scenarios.js';
import { startInNode } from './hosts/servers.js';
import { createVisitor, SESSION_COOKIE } from './hosts/visitor.js';

const ROUNDS = 10;
vi.setConfig({ testTimeout: 300_000, hookTimeout: 900_000 });

let api, app, site, browser;
const current = () => ({ api, site });
const { expire, revokeEarly, counts } = stepsFor(current);

beforeAll(async () => {
  api = await startApi();
  // Long enough for requests to overlap.
  api.conditions.refreshDelayMs = 50;
  Object.assign(process.env, { NEXT_PUBLIC_API_URL: api.url, AUTH_SECRET: SECRET, REDIS_URL: '' });
  app = await installExample('next');
  app.add('hosts/next');
});
afterAll(() => Promise.all([app?.remove(), api?.close()]));

async function startNext(env = {}) {
  const args = ['node_modules/next/dist/bin/next', 'start', '--hostname', '127.0.0.1'];
  const started = await startInNode(app.folder, args, env);
  api.allowedOrigins.push(started.url);
  return started;
}

/** A proxy until the test ends. `edit` may change the headers of each answer. */
async function startFront(nextPort, edit = (headers) => headers) {
  const front = await listen((request, response) => {
    const { method, headers, url: path } = request;
    const target = { host: '127.0.0.1', port: nextPort(), method, headers, path };
    const outgoing = forward(target, (answer) =>
      pipeline(answer, response.writeHead(answer.statusCode, edit(answer.headers)), () => {}),
    );
    pipeline(
      request,
      outgoing.on('error', () => response.destroy()),
      () => {},
    );
  });
  onTestFinished(() => front.close());
  api.allowedOrigins.push(front.url);
  return front.url;
}

/** Two processes behind one address, which take the requests in turn. */
async function startReplicas(env) {
  const replicas = [await startNext(env), await startNext(env)];
  onTestFinished(() => Promise.all(replicas.map(({ stop }) => stop())) as any);
  let count = 0;
  const url = await startFront(() => replicas[count++ % 2].port);
  return { url, skip: (ms) => Promise.all(replicas.map(({ skip }) => skip(ms))) };
}

async function signedInTab(name = 'ann', url = site.url) {
  const tab = await openProfile(browser, url);
  await tab.logIn(name);
  return tab;
}

const cookieOf = async (tab) => `${SESSION_COOKIE}=${(await tab.cookie()).value}`;

/** Each starts in an idle page whose access token has just expired. */
const ROWS = {
  async 'a full page load'(tab) {
    expect(await (await tab.load('/')).text()).toContain('Hello, <!-- -->ann');
  },

  async 'an idle page prefetches five links'(tab) {
    await tab.prefetchNotes();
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

async function playRounds(host, row) {
  const steps = stepsFor(() => ({ api, site: host }));
  const { reuses } = counts();
  const tab = await signedInTab('ann', host.url);
  for (let round = 0; round < ROUNDS; round++) {
    await tab.load('/');
    const { refreshes } = counts();
    await steps.expire();
    await row(tab, await cookieOf(tab));
    expect(counts().refreshes).toBeGreaterThan(refreshes);
  }
  // Long after `graceMs`, only the newest refresh token still works.
  await steps.expire();
  expect(await tab.fetchAll(['/api/me'])).toEqual(['{"user":"ann"}']);
  expect({ reuses: counts().reuses, errors: tab.errors }).toEqual({ reuses, errors: [] });
}

/** Builds the app, and defines the tests that both ways to keep a session must pass. */
function describeBuild(title, isSealed, defineOwnTests) {
  describe(title, () => {
    beforeAll(async () => {
      if (isSealed) app.add('hosts/next-sealed');
      await app.build();
      site = await startNext();
      return site.stop;
    });

    const paths = { folder: '/host/', authRoutes: '/api/auth' };
    itKeepsSessions(current, { isSealed, ...paths, pagesCanSetCookies: false });

    function defineInBrowser(name) {
      beforeAll(async () => {
        browser = await launch(name);
        return () => browser.close();
      });
      defineSharedTests();
      defineOwnTests();
    }
    describeInBrowsers('in a browser', defineInBrowser, ['chromium']);
  });
}

function defineSharedTests() {
  it.each(Object.keys(ROWS))('loses no session when %s', (row) => playRounds(site, ROWS[row]));

  describe('as two processes', () => {
    needsRedis();

    it('loses no session on one Redis', async () => {
      const replicas = await startReplicas({ REDIS_URL: (await startRedis()).url });
      const rows = Object.values(ROWS).slice(1);
      await playRounds(replicas, (tab, cookie) => Promise.all(rows.map((row) => row(tab, cookie))));
    });
  });

  it('paints the user first, and gives the page no token in its HTML or cookies', async () => {
    const open = vi.spyOn(api.sessions, 'open');
    const rotate = vi.spyOn(api.sessions, 'rotate');
    const tab = await signedInTab();
    const html = await (await tab.load('/')).text();
    expect(html).toContain('Signed in as <!-- -->ann');
    const pairs = [...open.mock.settledResults, ...rotate.mock.settledResults];
    expect(pairs.length).toBeGreaterThan(1);
    for (const { value } of pairs) {
      expect(html + site.log()).not.toContain(value.accessToken);
      expect(html + site.log()).not.toContain(value.refreshToken);
    }
    expect([await tab.page.evaluate('document.cookie'), tab.errors]).toEqual(['', []]);
  });

  it("follows the server's logout, also in a request that is due a refresh", async () => {
    const tab = await signedInTab();
    await tab.load('/leave');
    await tab.callApi('ann');
    const { revocations } = counts();
    await expire();
    await tab.click('Sign out by the action alone');
    await tab.shows('Any name will do');
    await expect.poll(tab.text, { timeout: 60_000 }).toMatch(/^Sign inAny name/);
    expect([await tab.cookie(), counts().revocations]).toEqual([undefined, revocations + 1]);
    await tab.submitLogin('bob');
    expect(await tab.text()).not.toContain('ann');
    await tab.callApi('bob');
  });

  it('empties another tab when the one that logs out is closed before the answer', async () => {
    const first = await signedInTab();
    const second = await first.openAnother();
    await second.load('/notes/1');
    const revocation = api.hold('/auth/logout');
    await first.click('Sign out on the server');
    await revocation.arrived;
    // So that the second tab gets no focus.
    await first.openAnother();
    await first.page.close();
    await expect.poll(second.text, { timeout: 60_000 }).not.toContain('ann');
    revocation.release();
    await second.shows('Any name will do');
    await second.submitLogin('bob', 'Note 1 of bob');
  });

  it('hides the pages after a logout that did not reach the server, and says so', async () => {
    const tab = await signedInTab();
    let isDown = true;
    await tab.page.setRequestInterception(true);
    tab.page.on('request', (request) =>
      isDown && request.url().endsWith('/auth/logout') ? request.abort() : request.continue(),
    );
    await tab.click('Sign out in the page');
    await tab.shows('You are still signed in');
    expect(await tab.text()).not.toContain('ann');
    expect(await tab.page.evaluate('Object.keys(localStorage).join()')).toContain('auth.signedOut');
    await tab.page.reload();
    await tab.shows('You are still signed in');

    await tab.click('Try again');
    await tab.submitLogin('bob');
    await tab.callApi('bob');
    await tab.shows('Signed in as bob');
    isDown = false;
    await tab.click('Sign out in the page');
    await vi.waitFor(async () => expect(await tab.cookie()).toBeUndefined(), 60_000);
  });
}

describeBuild('examples/next, with sessions', false, () => {
  describe.each(['Sign out in the page', 'Sign out on the server'])('after "%s"', (button) => {
    /** The second tab has Ann's notes on screen, in its history, and prefetched. */
    async function logOutBesideAnotherTab() {
      const first = await signedInTab();
      const second = await first.openAnother();
      await second.load('/');
      await second.prefetchNotes();
      await second.click('Note 1');
      await second.shows('Note 1 of ann');
      await second.click('Home');
      await second.shows('Hello, ann');
      await second.click('Notes');
      await second.click('Note 2');
      await second.shows('Note 2 of ann');
      await second.callApi('ann');

      await first.click(button);
      await Promise.all([first.shows('Any name will do'), second.shows('Any name will do')]);
      expect(await second.text()).not.toContain('ann');
      return { first, second, seen: await second.watch() };
    }

    async function goBack(tab, address) {
      await tab.page.bringToFront();
      await tab.page.evaluate('history.back()');
      await expect.poll(tab.address, { timeout: 60_000 }).toBe(address);
    }

    it('another tab shows none of the pages, even by Back', async () => {
      const { second, seen } = await logOutBesideAnotherTab();
      await goBack(second, '/login');
      await goBack(second, '/login?next=%2Fnotes%2F1');
      await second.shows('Any name will do');
      expect((await seen()).join()).not.toContain('ann');
    });

    it("another tab shows none of them under the next user's name", async () => {
      const { first, second, seen } = await logOutBesideAnotherTab();
      await first.submitLogin('bob');
      await second.shows('Note 2 of bob');
      await goBack(second, '/');
      await second.shows('Hello, bob');
      await second.click('Notes');
      await second.click('Note 4');
      await second.shows('Note 4 of bob');
      await second.shows('Signed in as bob');
      expect((await seen()).join()).not.toContain('ann');
    });
  });

  it('shows no private page by Back from another document, after a logout', async () => {
    const first = await signedInTab();
    const second = await first.openAnother();
    await second.load('/notes/1');
    await second.page.goto(`${api.url}/public`);
    await first.click('Sign out in the page');
    await first.shows('Any name will do');
    await second.page.bringToFront();
    await second.page.goBack();
    await second.shows('Any name will do');
    expect(await second.text()).not.toContain('ann');
  });

  it('brings an empty page out of the back-forward cache, after a logout', async () => {
    // `no-store` keeps these pages out of Chromium's cache, but no browser promises that.
    const allowCache = (headers) => ({ ...headers, 'cache-control': 'private, no-cache' });
    const url = await startFront(() => site.port, allowCache);
    const tab = await signedInTab('ann', url);
    await tab.load('/notes/1');
    await tab.callApi('ann');
    const goBack = await leaveInCache(tab.page, `${url}/host/news`);
    await tab.logOutUnheard();
    expect(await goBack()).toBe('');
    await tab.shows('Any name will do');
    expect([await tab.text(), await tab.isVisible()]).toEqual([
      expect.not.stringContaining('ann'),
      true,
    ]);
  });

  it('learns on focus of a logout that no tab has told of', async () => {
    const first = await signedInTab();
    const second = await first.openAnother();
    await second.page.goto(`${site.url}/host/news`);
    await second.logOutUnheard();
    await first.page.bringToFront();
    await first.shows('Any name will do');
    expect(await first.text()).not.toContain('ann');
  });

  it('does not speak of signing out when the session was revoked', async () => {
    const tab = await signedInTab();
    const seen = await tab.watch();
    api.sessions.revokeAll();
    await tab.click('Call the API');
    await tab.shows('Any name will do');
    expect((await seen()).join()).toContain('You need to sign in again');
    expect((await seen()).join()).not.toContain('Signing out');
  });

  it('answers /api/me with a 503 in an outage, and with a 401 once it finds the session over', async () => {
    const tab = await signedInTab();
    const headers = { cookie: await cookieOf(tab) };
    async function ask() {
      const response = await fetch(`${site.url}/api/me`, { headers });
      return [response.status, await response.text()];
    }
    const mend = api.fail('/me');
    expect(await ask()).toEqual([503, '{"error":"temporarily_unavailable"}']);
    mend();
    api.sessions.revokeAll();
    expect(await ask()).toEqual([401, '{"error":"login_required"}']);
  });

  // In one test, since each waits out the example's timeout.
  it('tells of an API that hangs in a call, a page and a login, and gets over it', async () => {
    const caller = await signedInTab();
    const reader = await caller.openAnother();
    const visitor = await openProfile(browser, site.url);
    await visitor.load('/login');
    await visitor.fillLogin('bob');

    const mends = ['/me', '/notes/1', '/auth/login'].map(api.hang);
    await visitor.click('Continue');
    await caller.click('Call the API');
    await Promise.all([
      visitor.shows('Signing in failed'),
      caller.shows('The API cannot be reached'),
      reader.page.goto(`${site.url}/notes/1`).then(() => reader.shows('could not be loaded')),
    ]);

    for (const mend of mends) mend();
    await caller.callApi('ann');
    await reader.click('Try again');
    await reader.shows('Note 1 of ann');
    await visitor.page.type('[name=password]', PASSWORD);
    await visitor.click('Continue');
    await visitor.shows('Hello, bob');
  });

  it.each([
    ['/notes/caf%C3%A9?tab=x&tab=y', 'Note café of ann'],
    ['/notes/..%2Fme%3F100%25', 'Note ../me?100% of ann'],
    ['/?tab=x', 'Hello, ann'],
  ])('comes back to %s after the login', async (address, landing) => {
    const tab = await openProfile(browser, site.url);
    await tab.load(address);
    await tab.submitLogin('ann', landing);
    expect(tab.address()).toBe(address);
  });

  it('gets past a token that the API has revoked early, at the same address', async () => {
    const tab = await signedInTab();
    revokeEarly();
    expect(await (await tab.load('/notes/1')).text()).toContain(' of <!-- -->ann');
    expect(tab.address()).toBe('/notes/1');
  });

  it('asks for a login, in the header too, when a link finds the session over', async () => {
    const tab = await signedInTab();
    await tab.load('/notes/1');
    api.sessions.revokeAll();
    await tab.click('Home');
    await expect.poll(tab.text, { timeout: 60_000 }).toMatch(/^Sign inAny name/);
  });

  it('says that the API is down, stays signed in, and tries again', async () => {
    const tab = await signedInTab();
    const mend = api.fail('/notes/1');
    await tab.load('/notes/1');
    await tab.shows('This page could not be loaded');
    await tab.shows('Signed in as ann');
    mend();
    await tab.click('Try again');
    await tab.shows('Note 1 of ann');
  });

  describe('while its Redis is down', () => {
    needsRedis();

    it('signs nobody out', async () => {
      const redis = await startRedis();
      const own = await startNext({ REDIS_URL: redis.url });
      onTestFinished(own.stop as any);
      const tab = await signedInTab('ann', own.url);
      await redis.admin.save();
      await redis.kill();
      await tab.page.goto(`${own.url}/notes/1`);
      await tab.shows('This page could not be loaded');
      await redis.start();
      await vi.waitFor(
        async () => expect(await tab.fetchAll(['/api/me'])).toEqual(['{"user":"ann"}']),
        60_000,
      );
      await tab.click('Try again');
      await tab.shows('Note 1 of ann');
      await tab.shows('Signed in as ann');
    });
  });

  it('keeps the name after a wrong password, and follows a deep link after the login', async () => {
    const tab = await openProfile(browser, site.url);
    await tab.load('/notes/3');
    await tab.fillLogin('ann', 'wrong');
    await tab.click('Continue');
    await tab.shows('Wrong password');
    expect(await tab.page.$eval('[name=username]', (input) => input.value)).toBe('ann');
    await tab.page.type('[name=password]', PASSWORD);
    await tab.click('Continue');
    await tab.shows('Note 3 of ann');
    expect(tab.address()).toBe('/notes/3');
  });

  it.each([
    ['', '/'],
    ['/notes/2?a=b', '/notes/2?a=b'],
    ['https://example.org/a', '/'],
    ['//example.org/a', '/'],
    ['/\\example.org/a', '/'],
    ['/.//example.org/a', '/'],
  ])('sends a signed-in user from /login?next=%s to %s', async (next, location) => {
    const visitor = createVisitor(`${site.url}/host/`);
    await visitor.logIn('ann');
    const { headers } = await visitor.send(`/login?${new URLSearchParams({ next })}`);
    expect(headers.get('location')).toBe(location);
  });
});

describeBuild('examples/next, with a sealed cookie behind a proxy', true, () => {
  it('does reuse a token as two processes with no Redis, so these tests can fail', async () => {
    const replicas = await startReplicas({});
    const visitor = createVisitor(`${replicas.url}/host/`);
    await visitor.logIn('ann');
    const { reuses } = counts();
    await replicas.skip(TOKEN_MS + 1000);
    await Promise.all(times(2, visitor.name));
    expect(counts().reuses).toBe(reuses + 1);
  });

  it('lets nobody cache a static page that comes with a new cookie', async () => {
    const tab = await signedInTab();
    const get = async (cookie) =>
      (await fetch(`${site.url}/about`, { headers: { cookie } })).headers;
    expect((await get('')).get('cache-control')).toContain('s-maxage');
    await expire();
    const headers = await get(await cookieOf(tab));
    expect([headers.getSetCookie().length, headers.get('cache-control')]).toEqual([
      1,
      'private, no-store',
    ]);
  });

  it('gets past a token that the API has revoked early, at the next request', async () => {
    const tab = await signedInTab();
    revokeEarly();
    await tab.load('/notes/1');
    await tab.click('Try again');
    await tab.shows('Note 1 of ann');

    api.sessions.revokeAll();
    await tab.page.goto(site.url);
    await tab.shows('Any name will do');
  });
});
