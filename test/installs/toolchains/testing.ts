// The example of docs/browser/testing.md, copied out of the installed package into a project for each runner.
import { cpSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { build } from 'esbuild';
import express from 'express';
import { describe, expect, it, onTestFinished } from 'vitest';
import { createExampleApi } from '../../../examples/api/app.js';
import { listen } from '../../../examples/api/listen.js';
import { describeInBrowsers, findBrowser } from '../../support/browsers.js';
import { run } from '../../support/commands.js';

const RECIPES = 'node_modules/axios-auth-client/examples/recipes';
const TESTS = 8;
/** For files of two and of four tests, the second seed gives the reverse of the first one's order. */
const SEEDS = { vitest: [10, 12], jest: [1_000_003, 4_000_012] };

function createProject(app, name) {
  const project = join(app, name);
  cpSync(join(app, RECIPES, 'testing'), project, { recursive: true });
  mkdirSync(join(project, 'node_modules'));
  return project;
}

function jestProject(app, version) {
  const project = createProject(app, `testing-jest-${version}`);
  const [from, to] = [app, project].map((folder) => (name) => join(folder, 'node_modules', name));
  // A copy, so that it extends the environment of this version of Jest.
  cpSync(from('jest-fixed-jsdom'), to('jest-fixed-jsdom'), { recursive: true });
  symlinkSync(from(`jest-environment-jsdom-${version}`), to('jest-environment-jsdom'));
  // The one change that the page asks for.
  for (const name of readdirSync(project).filter((name) => name.includes('.test.'))) {
    const file = join(project, name);
    writeFileSync(file, readFileSync(file, 'utf8').replace(/\bvi\./g, 'jest.'));
  }
  return project;
}

async function expectToPass(project, seeds, argumentsFor) {
  for (const seed of seeds) {
    const report = JSON.parse(await run(project, process.execPath, ...argumentsFor(seed)));
    expect(report, `seed ${seed}`).toMatchObject({ success: true, numPassedTests: TESTS });
  }
}

/** The README's first example, in a page that spends its refresh token and then shows its user. */
async function servePage(app) {
  const contents = `
    import { api, auth } from './${RECIPES}/quick-start.ts';
    auth.refresh().then(() => api.get('/me')).then(({ data }) => document.body.append(data.user));`;
  const stdin = { contents, resolveDir: app };
  const { outputFiles } = await build({ stdin, bundle: true, write: false });
  const site = express().use('/api', createExampleApi().app);
  site.get('/', (_, response) => response.send('<!doctype html><script src="page.js"></script>'));
  site.get('/page.js', (_, response) => response.type('js').send(outputFiles[0].text));
  const server = await listen(site);
  onTestFinished(server.close);
  return server.url;
}

export function describeTesting(app) {
  describe('the example of docs/browser/testing.md', { timeout: 240_000 }, () => {
    it.each(['node', 'jsdom'])('passes in Vitest under %s, in any order', async (environment) => {
      const project = createProject(app, `testing-vitest-${environment}`);
      await expectToPass(project, SEEDS.vitest, (seed) => [
        resolve('node_modules/vitest/vitest.mjs'),
        ...['run', '--reporter=json', `--environment=${environment}`],
        ...['--sequence.shuffle.tests', `--sequence.seed=${seed}`],
      ]);
    });

    it.each([29, 30])('passes in Jest %i under jsdom, in any order', async (version) => {
      await expectToPass(jestProject(app, version), SEEDS.jest, (seed) => [
        join(app, `node_modules/jest-${version}/bin/jest.js`),
        ...['--json', '--no-watchman', `--cacheDirectory=${app}/node_modules/.cache/jest`],
        ...['--randomize', `--seed=${seed}`],
      ]);
    });
  });

  const define = (browser) =>
    it('skips the login form', { timeout: 120_000 }, async () => {
      const project = join(app, 'playwright');
      cpSync(join(app, RECIPES, 'testing/signed-in.js'), join(project, 'signed-in.js'));
      const args = [
        '--no-proxy-server',
        '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
      ];
      const launchOptions = { executablePath: findBrowser(browser), args };
      const config = JSON.stringify({ use: { baseURL: await servePage(app), launchOptions } });
      writeFileSync(join(project, 'playwright.config.js'), `export default ${config};`);
      const cli = join(app, 'node_modules/@playwright/test/cli.js');
      const report = await run(project, process.execPath, cli, 'test', '--reporter=json');
      expect(JSON.parse(report).stats).toMatchObject({ expected: 2, unexpected: 0 });
    });
  describeInBrowsers('the Playwright recipe of docs/browser/testing.md', define, ['chromium']);
}
