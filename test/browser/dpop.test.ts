import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import express from 'express';
import { afterAll, beforeAll, expect, it, onTestFinished, vi } from 'vitest';
import { listen } from '../../examples/api/listen.js';
import { appAt, beginLogin } from '../servers/dpop-login.js';
import { createDpopProvider } from '../servers/dpop-provider.mjs';
import { gate } from '../support/backend.js';
import { describeInAllEngines, launch } from '../support/browsers.js';
import { eventually } from './support/tab.js';

vi.setConfig({ testTimeout: 120_000, hookTimeout: 120_000 });

const PAGE = `<!doctype html><title>App</title><link rel="icon" href="data:,"><script src="/app.js"></script>`;
const SIGNED_IN = ['user', 'user'];
const pathOf = (path) => fileURLToPath(new URL(path, import.meta.url));

let script;
const servers: any[] = [];
beforeAll(async () => {
  const { outputFiles } = await build({
    entryPoints: [pathOf('dpop-page.js')],
    bundle: true,
    // The examples' own would lead to the sources, and not to the build.
    tsconfigRaw: {},
    write: false,
  });
  script = outputFiles[0].text;
});
// A port that is given up could serve again, and would come with its origin's storage.
afterAll(() => Promise.all(servers.map((server) => server.close())));

async function serve(app) {
  const server = await listen(app);
  servers.push(server);
  return server.url;
}

/** The app on one origin, and oidc-provider on another, as its auth server and its API. */
async function serveSites() {
  const site = express();
  site.get('/app.js', (_, response) => void response.type('js').send(script));
  site.get('/worker.js', (_, response) =>
    response.sendFile('worker.js', { root: pathOf('../../dist') }),
  );
  site.use((_, response) => void response.send(PAGE));

  const issuer = express();
  const issuerUrl = await serve(issuer);
  const provider = createDpopProvider(issuerUrl);
  /** How each refresh ended, but for the demands for a nonce. */
  const refreshes: string[] = [];
  let held;
  provider.use(async (context, next) => {
    await next();
    if (context.oidc?.params?.grant_type !== 'refresh_token') return;
    const { error, token_type } = context.body;
    if (error !== 'use_dpop_nonce') refreshes.push(error ?? token_type);
    if (context.status !== 200) return;
    held?.rotated.open();
    await held?.released.opened;
  });
  issuer.use(provider.callback());

  /** Lets the next refresh rotate its token, and keeps the reply back. */
  function holdRefresh() {
    held = { rotated: gate(), released: gate() };
    return { rotated: held.rotated.opened, release: held.released.open };
  }
  return { siteUrl: await serve(site), issuerUrl, refreshes, holdRefresh };
}

describeInAllEngines('DPoP against oidc-provider', (name) => {
  let browser;
  const pages: any[] = [];
  beforeAll(async () => {
    browser = await launch(name);
    pages.push(await browser.newPage(), await browser.newPage());
  });
  afterAll(() => browser?.close());

  async function visit(count, workerUrl?) {
    const sites = await serveSites();
    const start = `start(${JSON.stringify(appAt(sites.issuerUrl))}, ${JSON.stringify(workerUrl)})`;
    const tabs = pages.slice(0, count).map((page) => ({
      run: (code) => page.evaluate(code),
      async load() {
        await page.goto(sites.siteUrl);
        await page.evaluate(start);
      },
      async reload() {
        await page.reload();
        await page.evaluate(start);
      },
      login: async () =>
        page.evaluate(`app.login(${JSON.stringify(await beginLogin(sites.issuerUrl))})`),
      whoAmI: () => page.evaluate('app.whoAmI()'),
      status: () => page.evaluate('app.auth.getState().status'),
    }));
    for (const tab of tabs) {
      await tab.load();
      onTestFinished(() => tab.run('app.auth.dispose()'));
    }
    return { ...sites, tabs };
  }

  it('shares one key between two tabs that start together, and a reload', async () => {
    const { tabs, refreshes } = await visit(2);
    const [first, second] = tabs;
    await second.run(`void (window.key = new Promise((resolve) => {
      window.channel = new BroadcastChannel('go');
      channel.onmessage = () => resolve(app.key());
    }))`);
    const key = await first.run(`new BroadcastChannel('go').postMessage(1), app.key()`);
    expect(key.extractable).toBe(false);
    expect(await second.run('window.key')).toEqual(key);

    await first.login();
    await eventually(second.status).toBe('authenticated');
    expect(await second.whoAmI()).toEqual(SIGNED_IN);
    await second.run('app.auth.refresh()');
    await first.reload();
    expect(await first.whoAmI()).toEqual(SIGNED_IN);
    expect(await first.run('app.key()')).toEqual(key);
    expect(refreshes).toEqual(['DPoP']);
  });

  it('ends the session when the key is gone, and lets the user sign in again', async () => {
    const [tab] = (await visit(1)).tabs;
    await tab.login();
    await tab.run(`new Promise((resolve) => {
      indexedDB.deleteDatabase('axios-auth-client-dpop').onsuccess = () => resolve();
    })`);
    await tab.reload();
    expect(await tab.whoAmI()).toEqual(['ERR_SESSION_EXPIRED', 'ERR_SESSION_EXPIRED']);
    expect(await tab.status()).toBe('anonymous');
    await tab.login();
    expect(await tab.whoAmI()).toEqual(SIGNED_IN);
  });

  it('survives a reload during a refresh through the worker, though each proof differs', async () => {
    const { tabs, refreshes, holdRefresh } = await visit(1, '/worker.js');
    const [tab] = tabs;
    await tab.login();
    const { rotated, release } = holdRefresh();
    await tab.run('void app.auth.refresh().catch(() => {})');
    await rotated;
    await tab.reload();
    await tab.run('void (window.refreshing = app.auth.refresh())');
    release();
    await tab.run('window.refreshing');
    expect(refreshes).toEqual(['DPoP']);

    await tab.run('app.auth.refresh()');
    expect(refreshes).toEqual(['DPoP', 'DPoP']);
    expect(await tab.whoAmI()).toEqual(SIGNED_IN);
  });
});
