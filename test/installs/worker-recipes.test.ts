import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { build as esbuild, transformSync } from 'esbuild';
import express from 'express';
import { build, createServer } from 'vite';
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { visitReloadSite } from '../browser/support/reload-site.js';
import { useBrowser } from '../browser/support/visit.js';
import { describeInBrowsers } from '../support/browsers.js';
import { run } from '../support/commands.js';

const RECIPES = resolve('examples/recipes/reloads');
const PAGE = `<!doctype html><link rel="icon" href="data:,"><script type="module" src="/main.js"></script>`;
const MAIN = `
  import { api, auth } from './recipe.js';
  const whoAmI = () => api.get('/me').then(({ data }) => data.user, ({ code }) => code);
  const login = async (username) =>
    auth.setSession(await api.post('/auth/login', { username, password: 'demo' }));
  window.app = { auth, login, firstAnswer: location.search.includes('asks') && whoAmI() };`;

let folder;

/** An app with the built package in its node_modules, whose main.js runs a recipe. */
function appOf(recipe) {
  const { code } = transformSync(readFileSync(join(RECIPES, recipe), 'utf8'), { loader: 'ts' });
  writeFileSync(join(folder, 'recipe.js'), code);
  for (const made of ['out', 'public']) {
    rmSync(join(folder, made), { recursive: true, force: true });
    mkdirSync(join(folder, made));
  }
  return { root: folder, configFile: false as const, logLevel: 'warn' as const };
}

function withPage(files) {
  return express
    .Router()
    .use(files)
    .get('/', (_request, response) => void response.send(PAGE));
}

const serveFolder = (name) => withPage(express.static(join(folder, name)));

/** Each gives the handler that serves its app. */
const BUILDS = {
  async 'vite build'() {
    // Under this limit, a plain `?url` would become a data: URL.
    await build({ ...appOf('vite.ts'), build: { outDir: 'out', assetsInlineLimit: 100_000 } });
    return serveFolder('out');
  },
  async 'vite dev'() {
    const server = { middlewareMode: true, ws: false as const, watch: null };
    const vite = await createServer({ ...appOf('vite.ts'), server, appType: 'custom' });
    onTestFinished(() => vite.close());
    return withPage(vite.middlewares);
  },
  async webpack() {
    appOf('webpack.ts');
    const webpack = promisify(createRequire(join(folder, 'main.js'))('webpack'));
    const output = { path: join(folder, 'out') };
    const stats = await webpack({
      mode: 'production',
      optimization: { minimize: false },
      context: folder,
      entry: './main.js',
      output,
    });
    expect(stats.toJson().errors).toEqual([]);
    return serveFolder('out');
  },
  async 'a public folder'() {
    appOf('public-folder.ts');
    await run(folder, 'sh', join(RECIPES, 'copy-worker.sh'));
    const entryPoints = [join(folder, 'main.js')];
    await esbuild({ entryPoints, bundle: true, outdir: join(folder, 'public') });
    return serveFolder('public');
  },
};

function suite(name) {
  const visit = useBrowser(name);

  beforeAll(async () => {
    folder = mkdtempSync(join(tmpdir(), 'auth-client-bundlers-'));
    const { dependencies } = JSON.parse(readFileSync('package.json', 'utf8'));
    writeFileSync(join(folder, 'package.json'), JSON.stringify({ private: true, dependencies }));
    const flags = ['--no-audit', '--no-fund', '--prefer-offline'];
    await run(folder, 'npm', 'install', ...flags, 'webpack@5', 'axios@1');
    for (const path of ['package.json', 'dist']) {
      cpSync(path, join(folder, 'node_modules/axios-auth-client', path), { recursive: true });
    }
    writeFileSync(join(folder, 'index.html'), PAGE);
    writeFileSync(join(folder, 'main.js'), MAIN);
  }, 300_000);
  afterAll(() => rmSync(folder, { recursive: true, force: true }));

  it.each(Object.keys(BUILDS))('keeps a session through a reload: %s', async (way) => {
    const { site, signedIn, refreshOut } = await visitReloadSite(visit, { path: '/' });
    site.routes.use(await BUILDS[way]());
    const tab = await signedIn();
    const held = await refreshOut(tab);
    await tab.reload();
    await tab.hasAsked();
    held.release();
    expect([await tab.firstAnswer(), site.counts.reuses]).toEqual(['ann', 0]);
  });
}

describeInBrowsers('the recipe that serves the worker', suite, ['chromium']);

it('costs an app that does not import the adapter no byte', async () => {
  const bundle = async (names) => {
    const stdin = { contents: `export { ${names} } from 'axios-auth-client';`, resolveDir: '.' };
    const options = { bundle: true, minify: true, write: false, external: ['axios'] };
    return (await esbuild({ ...options, format: 'esm', stdin })).outputFiles![0].text;
  };
  const marks = /\.register\(|MessageChannel|__axios-auth-client__/;
  expect(await bundle('createWorkerAdapter')).toMatch(marks);
  expect(await bundle('createAuthClient, createLocalStorageStore')).not.toMatch(marks);
});
