import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { SECRET } from '../server/site.js';
import { describeInBrowsers, launch } from '../support/browsers.js';
import { times } from '../support/client.js';
import { leaveOut } from '../support/left-out.js';
import { installExample } from './example-app.js';
import { startApi } from './hosts/api.js';
import { itKeepsSessions, stepsFor } from './hosts/scenarios.js';
import { preferNewerNode, startInNode, startInWorkerd, startNginx } from './hosts/servers.js';
import { createVisitor, SESSION_COOKIE } from './hosts/visitor.js';

let api, apps, site;
const current = () => ({ api, site });
const { expire, revokeEarly, counts, signedIn, nameMuchLater } = stepsFor(current);

const inNode =
  (...args) =>
  (settings) =>
    startInNode(apps.folder, args, settings);

const HOSTS = {
  Astro: inNode('astro/build/server/entry.mjs'),
  Express: inNode('express/server.js'),
  Fastify: inNode('fastify/server.js'),
  'Hono in Node': inNode('hono/server.js'),
  'Hono in workerd': (settings) => startInWorkerd(apps.folder, 'hono/worker.js', settings),
  Nuxt: inNode('nuxt/.output/server/index.mjs'),
  'React Router': inNode(
    'node_modules/@react-router/serve/bin.js',
    'react-router/build/server/index.js',
  ),
  SvelteKit: inNode('sveltekit/build/index.js'),
};

/** What only one host can get wrong. */
const OWN_TESTS = {
  Astro() {
    it.each([
      ['has expired', expire],
      ['was revoked early', revokeEarly],
    ])(
      'loses nothing to a rewrite, which runs the middleware again, when the token %s',
      async (_, lapse) => {
        const [visitor, { refreshes }] = [await signedIn(), counts()];
        await lapse();
        expect(await (await visitor.send('redirect?rewrite')).text()).toContain('Hello, ann');
        expect(counts().refreshes).toBe(refreshes + 1);
        expect(await nameMuchLater(visitor)).toBe('ann');
      },
    );
  },

  Express(isSealed) {
    const title = isSealed ? 'gets a 502, and a warning that names sessions,' : 'keeps a session';
    it(`${title} behind nginx with 6 KB of tokens`, async ({ skip }) => {
      const nginx = await startNginx(site.url, skip);
      const visitor = createVisitor(nginx.url);
      // The name is in the access token.
      const name = 'a'.repeat(4400);
      expect((await api.sessions.open(name)).accessToken.length).toBeGreaterThan(6000);
      const { status } = await visitor.logIn(name);
      if (isSealed) {
        expect(status).toBe(502);
        await expect
          .poll(site.log)
          .toMatch(/proxy_buffer_size[^]*sessions|sessions[^]*proxy_buffer_size/);
        return;
      }
      await expire();
      expect(await Promise.all(times(5, visitor.name))).toEqual(times(5, () => name));
      expect(await nameMuchLater(visitor)).toBe(name);
      await visitor.post('logout');
      expect(await visitor.name()).toBe('visitor');
    });
  },

  Fastify() {
    it('loses nothing to a stream that has sent no header yet', async () => {
      const visitor = await signedIn();
      revokeEarly();
      await (await visitor.send('stream?silent=1')).text();
      expect(await nameMuchLater(visitor)).toBe('ann');
    });
  },

  Nuxt() {
    describeInBrowsers(
      'in a browser',
      (name) => {
        it("draws the user on the server, hydrates, and follows another tab's logout", async () => {
          const browser = await launch(name);
          onTestFinished(() => browser.close());
          const [value] = (await signedIn()).cookies.values();
          await browser.setCookie({
            name: SESSION_COOKIE,
            value,
            domain: '127.0.0.1',
            httpOnly: true,
            secure: true,
          });
          await expire();
          const [tabs, complaints] = [[await browser.newPage(), await browser.newPage()], []];
          for (const tab of tabs) {
            tab.on('pageerror', (error) => complaints.push(error));
            tab.on(
              'console',
              (message) => /hydrat/i.test(message.text()) && complaints.push(message.text()),
            );
            const restored = tab.waitForResponse((response) =>
              response.url().endsWith('/auth/refresh'),
            );
            const [page] = await Promise.all([tab.goto(`${site.url}/account`), restored]);
            expect(await page.text()).toContain('Signed in as ann');
          }

          await tabs[1].click('button');
          for (const tab of tabs) {
            await tab.waitForFunction(() => document.body.innerText === 'Signed out', {
              polling: 20,
            });
          }
          await expect.poll(() => browser.cookies(), { timeout: 60_000 }).toEqual([]);
          expect(complaints).toEqual([]);
        }, 300_000);
      },
      ['chromium'],
    );
  },

  'React Router'() {
    it("loses nothing to a middleware's redirect of a link's request for data", async () => {
      const visitor = await signedIn();
      await expire();
      expect(await (await visitor.send('redirect.data')).text()).toContain('"redirect","/me"');
      expect(await nameMuchLater(visitor)).toBe('ann');
    });
  },

  SvelteKit() {
    it("loses nothing to a hook's redirect of a link's request for data", async () => {
      const visitor = await signedIn();
      await expire();
      const response = await visitor.send('redirect/__data.json');
      expect(await response.json()).toMatchObject({ type: 'redirect', location: '/me' });
      expect(response.headers.get('cache-control')).toBe('private, no-store');
      expect(await nameMuchLater(visitor)).toBe('ann');
    });

    it('loses no token that is revoked early, however late a streamed load finds out', async () => {
      const visitor = await signedIn();
      revokeEarly();
      await (await visitor.send('stream?now')).text();
      expect(await (await visitor.send('stream?now')).text()).toContain('Note 1 of ann');
      expect(await nameMuchLater(visitor)).toBe('ann');
    });

    describe.each([
      ['has expired', expire],
      ['was revoked early', revokeEarly],
    ])('after event.fetch, when the token %s', (_, lapse) => {
      it('logs the next user in', async () => {
        const [visitor, { refreshes }] = [await signedIn(), counts()];
        await lapse();
        await visitor.logIn('bob', 'login?subrequest');
        expect([counts().refreshes, await visitor.name()]).toEqual([refreshes + 1, 'bob']);
      });

      it('logs out', async () => {
        const [visitor, { refreshes }] = [await signedIn(), counts()];
        await lapse();
        await visitor.post('logout?subrequest');
        expect([counts().refreshes, [...visitor.cookies]]).toEqual([refreshes + 1, []]);
      });
    });
  },
};

function defineHost(host) {
  describe.each([
    ['with sessions', false],
    ['with a sealed cookie', true],
  ])('%s', (_, isSealed) => {
    beforeAll(async () => {
      const settings = { API_URL: api.url, AUTH_SECRET: SECRET };
      site = await HOSTS[host]({ ...settings, SEALED_COOKIE: isSealed ? '1' : '' });
      return site.stop;
    });

    itKeepsSessions(current, { isSealed });
    OWN_TESTS[host]?.(isSealed);
  });
}

describe('examples/hosts, built for production', () => {
  if (!preferNewerNode()) {
    const why =
      'Astro, Nuxt and Hono need Node 22. Run the tests on it, or set NODE22_PATH to its `node`.';
    return it('runs', ({ skip }) => leaveOut(skip, why));
  }

  beforeAll(async () => {
    api = await startApi();
    // Long enough for requests to overlap.
    api.conditions.refreshDelayMs = 20;
    apps = await installExample('hosts');
    await apps.build();
  }, 900_000);
  afterAll(() => Promise.all([apps?.remove(), api?.close()]));

  describe.each(Object.keys(HOSTS))('%s', defineHost);
});
