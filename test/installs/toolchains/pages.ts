// The app in Chromium, and which build of the package it gets, by each way of getting it there.
import { join } from 'node:path';
import express from 'express';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { createExampleApi } from '../../../examples/api/app.js';
import { describeInBrowsers, launch } from '../../support/browsers.js';
import { build, serve, startServer } from './scripts.js';

const SLOW = 300_000;
/** Where `AuthError` takes its name. Of a second copy, a bundler may keep that class alone. */
const ONCE_IN_A_COPY = /\.name ?= ?\\?["'`]AuthError/g;
const known = (code) => ({ code, isAuthError: true, isInstance: true });
const ERRORS = { fromMain: known('ERR_SESSION_EXPIRED'), fromDpop: known('ERR_BODY_CONSUMED') };

let browser;

/** Gives what the page reports, and how many copies of the client its scripts hold. */
async function visit(url, use: any = () => {}) {
  const context = await browser.createBrowserContext();
  onTestFinished(() => context.close());
  const page = await context.newPage();
  page.setDefaultTimeout(SLOW / 2);
  const scripts = new Set<string>();
  const failed = new Promise((_, reject) => {
    page.once('pageerror', reject);
    page.on('response', (response) => {
      if (response.request().resourceType() !== 'script') return;
      if (response.status() >= 400) reject(new Error(`${response.status()}: ${response.url()}`));
      scripts.add(response.url());
    });
  });
  async function read() {
    await page.goto(url);
    const output = await page.waitForSelector('output');
    const found = await output.evaluate(({ textContent }) => JSON.parse(textContent));
    await use(page);
    return found;
  }
  const found = await Promise.race([read(), failed]);
  const sources = await Promise.all([...scripts].map(async (url) => (await fetch(url)).text()));
  return { ...found, copies: sources.join().match(ONCE_IN_A_COPY)?.length };
}

/** Signs in, outlives an expiry and signs out, as the React and the Vue hook see it. */
async function liveThroughSession(page, sessions) {
  const shows = (status) => page.waitForSelector(`[data-react=${status}][data-vue=${status}]`);
  await shows('anonymous');
  await page.click('#log-in');
  await shows('authenticated');
  sessions.expireAccessTokens();
  await page.click('#load');
  await page.waitForSelector('[data-user=demo]');
  await page.click('#log-out');
  await shows('anonymous');
  await expect
    .poll(() => sessions.counts, { timeout: 30_000 })
    .toEqual({ refreshes: 1, reuses: 0, revocations: 1 });
}

/** Each tool, the build that it should take, and how to get the address of its page. */
function toolsIn(app): [string, string, () => Promise<any>][] {
  const vite = (version) => `node_modules/vite-${version}/bin/vite.js`;
  const next = 'node_modules/next/dist/bin/next';

  async function built(...command) {
    const folder = join(app, 'out', crypto.randomUUID());
    await build(app, ...command, folder);
    return serve(express().use(express.static(folder)));
  }
  async function byNext(bundler) {
    await build(app, next, 'build', bundler);
    return startServer(app, next, 'start', '--hostname', '127.0.0.1');
  }

  return [
    ...[4, 5, 6, 7, 8].flatMap((version): any => [
      [
        `Vite ${version}'s dev server`,
        'full',
        () => startServer(app, vite(version), '--host', '127.0.0.1'),
      ],
      [`Vite ${version}'s build`, 'production', () => built(vite(version), 'build', '--outDir')],
    ]),
    ["webpack 5's dev server", 'full', () => startServer(app, 'run-webpack.js', 'serve')],
    ["webpack 5's build", 'production', () => built('run-webpack.js', 'build')],
    // It reads no `exports`, and so no conditions.
    ["webpack 4's build", 'full', () => built('run-webpack.js', 'build-4')],
    ['next dev', 'full', () => startServer(app, next, 'dev', '--hostname', '127.0.0.1')],
    ['next build', 'production', () => byNext('--turbopack')],
    ['next build --webpack', 'production', () => byNext('--webpack')],
  ];
}

/** Serves the app's files as they are, and a page that imports these modules under a map. */
function withImportMap(app, imports, ...modules) {
  const page = `<!doctype html>
    <script type="importmap">${JSON.stringify({ imports })}</script>
    <script type="module">
      import axios from 'axios';
      import { probe } from '/probe.js';
      const modules = await Promise.all(${JSON.stringify(modules)}.map((name) => import(name)));
      const textContent = JSON.stringify(await probe(axios, ...modules));
      document.body.append(Object.assign(document.createElement('output'), { textContent }));
    </script>`;
  return serve(
    express()
      .get('/', (_, response) => response.send(page))
      .use(express.static(app)),
  );
}

function definePages(app) {
  beforeAll(async () => void (browser = await launch('chromium')));
  afterAll(() => browser?.close());

  it.each(toolsIn(app))(
    'keeps a session by %s, on one copy of the %s build',
    { timeout: SLOW },
    async (_, build, start) => {
      const url = await start();
      const api = createExampleApi({ allowedOrigins: [url] });
      const found = await visit(`${url}/?api=${await serve(api.app)}`, (page) =>
        liveThroughSession(page, api.sessions),
      );
      expect(found).toEqual({ build, copies: 1, fromServer: known('ERR_NO_TOKEN'), ...ERRORS });
    },
  );

  describe('with an import map and no bundler', () => {
    const DIST = '/node_modules/axios-auth-client/dist';
    // All that a page has had to map since the first release. These maps may gain no name.
    const FOR_MAIN = {
      axios: '/node_modules/axios/dist/esm/axios.js',
      'jwt-decode': '/node_modules/jwt-decode/build/esm/index.js',
    };
    const FOR_DPOP = { ...FOR_MAIN, jose: '/node_modules/jose/dist/webapi/index.js' };

    it.each([
      ['full', 'index.js'],
      ['production', 'index.production.js'],
    ])('works in the %s build', async (build, file) => {
      const imports = { ...FOR_MAIN, 'axios-auth-client': `${DIST}/${file}` };
      const found = await visit(await withImportMap(app, imports, 'axios-auth-client'));
      expect(found).toEqual({ build, copies: 1, fromMain: ERRORS.fromMain });
    });

    it('works with /dpop, by name', async () => {
      const entries = {
        'axios-auth-client': `${DIST}/index.js`,
        'axios-auth-client/dpop': `${DIST}/dpop.js`,
      };
      const url = await withImportMap(app, { ...FOR_DPOP, ...entries }, ...Object.keys(entries));
      expect(await visit(url)).toEqual({ build: 'full', copies: 1, ...ERRORS });
    });

    it('works with /dpop, by URL, where the map does not name the package', async () => {
      const url = await withImportMap(app, FOR_DPOP, `${DIST}/index.js`, `${DIST}/dpop.js`);
      expect(await visit(url)).toEqual({ build: 'full', copies: 1, ...ERRORS });
    });
  });
}

export function describePages(app) {
  describeInBrowsers('the app', () => definePages(app), ['chromium']);
}
