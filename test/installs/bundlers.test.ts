// Which build of the package a page gets, by each way of getting it there.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import express from 'express';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { listen } from '../../examples/api/listen.js';
import { describeInBrowsers, launch } from '../support/browsers.js';
import { run, shellEnv } from '../support/commands.js';
import { installed, pack } from './tarball.js';

const SLOW = 300_000;
/** Where `AuthError` takes its name. Of a second copy, a bundler may keep that class alone. */
const ONCE_IN_A_COPY = /\.name ?= ?\\?["'`]AuthError/g;
/** Under 5.114.1, a production build of React never renders an update, even without this package. */
const WEBPACK = 'webpack@5.113.0';
const known = (code) => ({ code, isAuthError: true, isInstance: true });
const ERRORS = { fromMain: known('ERR_SESSION_EXPIRED'), fromDpop: known('ERR_BODY_CONSUMED') };

let root, app, browser;

async function install() {
  root = mkdtempSync(join(tmpdir(), 'axios-auth-client-'));
  app = join(root, 'app');
  cpSync('test/installs/bundled-app', app, { recursive: true });
  writeFileSync(join(app, 'package.json'), '{ "private": true, "type": "module" }');
  mkdirSync(join(root, 'package'));
  const { next } = JSON.parse(readFileSync('examples/next/package.json', 'utf8')).dependencies;
  const packages = [
    await pack(join(root, 'package')),
    ...['axios', 'react', 'react-dom', 'vue', 'vite'].map(installed),
    ...[WEBPACK, `next@${next}`],
  ];
  await run(app, 'npm', 'install', '--no-audit', '--no-fund', '--prefer-offline', ...packages);
}

async function serve(handler) {
  const { url, close } = await listen(handler);
  onTestFinished(close);
  return url;
}

const serveFolder = (folder) => serve(express().use(express.static(join(app, folder))));

/** Starts a script in the app. It ends with the test, and so do the processes that it starts. */
async function startScript(...args) {
  // `next dev` asks the registry for its latest version.
  const registry = await serve((_, response) => response.writeHead(404).end());
  const env = {
    ...shellEnv(),
    NEXT_TELEMETRY_DISABLED: '1',
    NO_COLOR: '1',
    npm_config_registry: registry,
  };
  const child = spawn(process.execPath, args, { cwd: app, env, detached: true });
  const script = { child, log: '', closed: once(child, 'close') };
  for (const stream of [child.stdout, child.stderr]) {
    stream.on('data', (chunk) => (script.log += chunk));
  }
  onTestFinished(async () => {
    if (child.exitCode === null) process.kill(-child.pid, 'SIGKILL');
    await script.closed;
  });
  return script;
}

async function build(...args) {
  const script = await startScript(...args);
  const [code] = await script.closed;
  expect(code, script.log).toBe(0);
}

/** Gives the address that a server prints. */
async function startServer(...args) {
  const script = await startScript(...args, '--port', '0');
  return new Promise((resolve, reject) => {
    script.child.stdout.on('data', () => {
      const url = /(http:\/\/127\.0\.0\.1:\d+)\D/.exec(script.log)?.[1];
      if (url) resolve(url);
    });
    script.closed.then(() => reject(new Error(script.log)), reject);
  });
}

/** Gives what the page reports, and how many copies of the client its scripts hold. */
async function visit(url) {
  const context = await browser.createBrowserContext();
  onTestFinished(() => context.close());
  const page = await context.newPage();
  page.setDefaultTimeout(SLOW / 2);
  const scripts = new Set<string>();
  page.on('request', (request) => {
    if (request.resourceType() === 'script') scripts.add(request.url());
  });
  const failed = new Promise((_, reject) => page.once('pageerror', reject));
  const report = page
    .goto(url)
    .then(() => page.waitForSelector('output'))
    .then((output) => output.evaluate(({ textContent }) => JSON.parse(textContent)));
  const found = await Promise.race([report, failed]);
  const sources = await Promise.all([...scripts].map(async (url) => (await fetch(url)).text()));
  return { ...found, copies: sources.join().match(ONCE_IN_A_COPY)?.length };
}

const VITE = 'node_modules/vite/bin/vite.js';
const NEXT = 'node_modules/next/dist/bin/next';

async function byVite() {
  await build(VITE, 'build');
  return serveFolder('dist');
}

async function byWebpack(mode) {
  await build('run-webpack.js', mode);
  return serveFolder(mode);
}

async function byNext(bundler) {
  await build(NEXT, 'build', bundler);
  return startServer(NEXT, 'start', '--hostname', '127.0.0.1');
}

/** Serves the app's files as they are, and a page that imports these modules under a map. */
function withImportMap(imports, ...modules) {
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

describeInBrowsers(
  'the package in a page',
  (name) => {
    beforeAll(async () => {
      await install();
      browser = await launch(name);
    }, SLOW);
    afterAll(async () => {
      await browser?.close();
      rmSync(root, { recursive: true, force: true });
    });

    it.each([
      ['vite build', 'production', byVite],
      ["Vite's dev server", 'full', () => startServer(VITE, '--host', '127.0.0.1')],
      ["webpack's production mode", 'production', () => byWebpack('production')],
      ["webpack's development mode", 'full', () => byWebpack('development')],
      ['next build', 'production', () => byNext('--turbopack')],
      ['next build --webpack', 'production', () => byNext('--webpack')],
      ['next dev', 'full', () => startServer(NEXT, 'dev', '--hostname', '127.0.0.1')],
    ])(
      'by %s is one copy of the %s build, with the other entries',
      { timeout: SLOW },
      async (_, build, start) => {
        expect(await visit(await start())).toEqual({
          build,
          copies: 1,
          statuses: { react: 'authenticated', vue: 'authenticated' },
          fromServer: known('ERR_NO_TOKEN'),
          ...ERRORS,
        });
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
        const found = await visit(await withImportMap(imports, 'axios-auth-client'));
        expect(found).toEqual({ build, copies: 1, fromMain: ERRORS.fromMain });
      });

      it('works with /dpop, by name', async () => {
        const entries = {
          'axios-auth-client': `${DIST}/index.js`,
          'axios-auth-client/dpop': `${DIST}/dpop.js`,
        };
        const url = await withImportMap({ ...FOR_DPOP, ...entries }, ...Object.keys(entries));
        expect(await visit(url)).toEqual({ build: 'full', copies: 1, ...ERRORS });
      });

      it('works with /dpop, by URL, where the map does not name the package', async () => {
        const url = await withImportMap(FOR_DPOP, `${DIST}/index.js`, `${DIST}/dpop.js`);
        expect(await visit(url)).toEqual({ build: 'full', copies: 1, ...ERRORS });
      });
    });
  },
  ['chromium'],
);
