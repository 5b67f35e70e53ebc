// Beside other scripts, in shells and extensions, and under a site's policies.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import express from 'express';
import { expect, it, onTestFinished } from 'vitest';
import { describeInAllEngines, describeInBrowsers, launch } from '../support/browsers.js';
import { scratchFolder } from '../support/commands.js';
import { serveSite } from './support/site.js';
import { driveTab, eventually } from './support/tab.js';
import { MODES, useBrowser } from './support/visit.js';

declare const app: any;
declare const start: any;
declare const library: any;

const COOKIE = MODES["httpOnly 'refresh'"];
const fileOf = (path) => readFileSync(`node_modules/${path}`, 'utf8');

async function bundled(contents) {
  const { outputFiles } = await build({
    stdin: { contents, resolveDir: '.' },
    bundle: true,
    write: false,
  });
  return outputFiles[0].text;
}

/** Serves the app's page with a script before the app's, and with these headers. */
function servePage(site, script, headers = {}) {
  site.routes.get('/first.js', (_, response) => response.type('js').send(script));
  const page =
    '<!doctype html><link rel="icon" href="data:,"><body><script src="/first.js"></script><script src="/app.js"></script>';
  site.routes.get('/', (_, response) => response.set(headers).send(page));
  site.routes.get('/worker.js', (_, response) =>
    response.set(headers).sendFile('dist/worker.js', { root: '.' }),
  );
}

const MONITORS = {
  Pace: () => fileOf('pace-js/pace.js'),
  'New Relic': () =>
    bundled(`
      import { Agent } from '@newrelic/browser-agent/loaders/agent';
      import { Ajax } from '@newrelic/browser-agent/features/ajax';
      const beacon = location.host + '/monitor';
      const info = { licenseKey: 'test', applicationID: '1', beacon, errorBeacon: beacon };
      new Agent({ init: { ssl: false, proxy: { beacon } }, info, loader_config: {}, features: [Ajax] });`),
};

describeInAllEngines('in a page', (name) => {
  const visit = useBrowser(name);

  it.each(Object.keys(MONITORS))(
    'an httpOnly refresh survives a reload where %s has replaced XHR',
    async (monitor) => {
      const { site, signedInTabs } = await visit(COOKIE);
      servePage(site, await MONITORS[monitor]());
      site.routes.use('/monitor', (_, response) => response.json({}));
      const [tab] = await signedInTabs(1);
      expect(await tab.run(() => String(XMLHttpRequest))).not.toContain('[native');
      site.conditions.replyDelayMs = 700;
      await tab.run(() => void app.auth.refresh().catch(() => {}));
      await eventually(() => site.counts.refreshes).toBe(1);
      await tab.reload();
      expect([(await tab.restore()).status, site.counts.reuses]).toEqual(['authenticated', 0]);
    },
  );

  it('a fake XHR still sees the refresh', async () => {
    const { site, signedInTabs } = await visit(COOKIE);
    servePage(site, fileOf('nise/nise.js'));
    const [tab] = await signedInTabs(1);
    await tab.run(() => {
      const server = (window as any).nise.fakeServer.create({ respondImmediately: true });
      server.respondWith('POST', /refresh/, [
        200,
        { 'content-type': 'application/json' },
        '{"accessToken":"from the fake"}',
      ]);
    });
    await tab.refresh();
    expect([await tab.run(() => app.auth.peekAccessToken()), site.counts.refreshes]).toEqual([
      'from the fake',
      0,
    ]);
  });

  it('a refresh whose connection was cut is made again while the app is idle', async () => {
    const { site, signedInTabs } = await visit(MODES.localStorage);
    const [tab] = await signedInTabs(1);
    const mend = site.cut('/auth/refresh');
    expect(await tab.run(() => app.auth.refresh().catch(({ code }) => code))).toBe(
      'ERR_REFRESH_FAILED',
    );
    mend();
    await eventually(() => site.counts.refreshes).toBe(1);
    await tab.reaches({ status: 'authenticated', isRefreshing: false, error: null });
  });

  it('a shouldRefresh that reads JSON holds back no stream of plain text', async () => {
    const { site, signedInTabs } = await visit(MODES.localStorage);
    // A browser shows no plain text until it has enough to sniff its type.
    const headers = { 'content-type': 'text/plain', 'x-content-type-options': 'nosniff' };
    site.on('/story', (_, response) => void response.set(headers).write('Once upon a time'));
    const [tab] = await signedInTabs(1);
    const firstWords = await tab.run(async () => {
      const shouldRefresh = async (response) => (await response.json())?.code === 'expired';
      start({ store: 'localStorage', shouldRefresh });
      const { body } = await library.createAuthFetch(app.auth)('/api/story');
      return new TextDecoder().decode((await body.getReader().read()).value);
    });
    expect(firstWords).toBe('Once upon a time');
  });

  it("a redirect to another origin's copy of Capacitor's URL starts no refresh", async () => {
    const { site, signedInTabs } = await visit(MODES.localStorage);
    const path = '/_capacitor_http_interceptor_';
    const elsewhere = await site.secondOrigin();
    const cors = { 'access-control-allow-origin': '*', 'access-control-allow-headers': '*' };
    site.routes.all(path, ({ method }, response) =>
      response.set(cors).sendStatus(method === 'GET' ? 401 : 204),
    );
    site.on('/moved', (_, response) => response.redirect(elsewhere + path));
    const [tab] = await signedInTabs(1);
    expect(await tab.get('/moved')).toEqual({ failed: 'ERR_BAD_REQUEST 401' });
    expect(site.counts.refreshes).toBe(0);
  });

  it('a client goes on where BroadcastChannel throws', async () => {
    const { site, signedInTabs } = await visit(MODES.localStorage);
    servePage(
      site,
      'BroadcastChannel = function () { throw new DOMException("", "SecurityError"); };',
    );
    const [tab] = await signedInTabs(2);
    site.sessions.expireAccessTokens();
    expect(await tab.get('/me')).toEqual({ user: 'first' });
  });

  it.each([
    ['no-referrer', { 'Referrer-Policy': 'no-referrer' }],
    [
      'a report-only CSP',
      { 'Content-Security-Policy-Report-Only': "connect-src 'none'; report-uri /report" },
    ],
    ['Trusted Types', { 'Content-Security-Policy': "require-trusted-types-for 'script'" }],
  ])("the worker sends the refresh with the page's origin under %s", async (_, headers) => {
    const { site, openTab } = await visit(MODES.localStorage);
    servePage(site, 'warnings = []; console.warn = (text) => warnings.push(text);', headers);
    const tab = await openTab();
    await tab.run((config) => {
      const policy = (window as any).trustedTypes?.createPolicy('own', {
        createScriptURL: (url) => url,
      });
      const adapter = library.createWorkerAdapter(
        policy?.createScriptURL('/worker.js') ?? '/worker.js',
      );
      start({ ...config, http: app.api.create({ adapter }) });
    }, MODES.localStorage);
    await tab.login();
    await tab.refresh();
    await tab.refresh();
    expect(site.calls('/auth/refresh').map(({ headers }) => headers.origin)).toEqual([
      site.origin(),
      site.origin(),
    ]);
    expect(await tab.run('warnings')).toEqual([]);
  });
});

describeInBrowsers(
  'in Chromium',
  (name) => {
    const visit = useBrowser(name);

    it("a GET that Capacitor's bridge sends through the shell's URL is refreshed at a 401", async () => {
      const { site, openTab } = await visit(MODES.localStorage);
      const api = await site.secondOrigin();
      site.allowedOrigins.push(site.origin());
      // What the native side of the shell does: the bridge's objects, and its proxy for a GET.
      const shell = `
        WEBVIEW_SERVER_URL = location.origin;
        androidBridge = { postMessage() {} };
        CapacitorHttpAndroidInterface = { isEnabled: () => true };
        CapacitorCookiesAndroidInterface = { isEnabled: () => false };
        Capacitor = { Plugins: {} };
        plainFetch = fetch.bind(window);`;
      servePage(
        site,
        shell + fileOf('@capacitor/android/capacitor/src/main/assets/native-bridge.js'),
      );
      let proxied = 0;
      site.routes.get('/_capacitor_http_interceptor_', async ({ query, headers }, response) => {
        proxied++;
        const answer = await fetch(`${api}${new URL(query.u).pathname}`, {
          headers: { authorization: headers.authorization },
        });
        response.status(answer.status).json(await answer.json());
      });
      const tab = await openTab();
      await tab.run((baseURL) => {
        const refresh = ({ refreshToken }) =>
          (window as any).plainFetch('/api/auth/refresh', {
            method: 'POST',
            headers: { 'content-type': 'application/json' },
            body: JSON.stringify({ refreshToken }),
          });
        start({ defaults: { baseURL }, refresh });
      }, `${api}/api`);
      await tab.run((tokens) => app.auth.setSession(tokens), await site.sessions.open('first'));
      site.sessions.expireAccessTokens();
      expect([await tab.get('/me'), proxied]).toEqual([{ user: 'first' }, 2]);
    });

    it('a frozen tab that holds both locks is waited out once, and not for each', async () => {
      const { openTab } = await visit(COOKIE);
      const frozen = await openTab({ stalls: true });
      await frozen.login();
      const other = await openTab({ refreshTimeoutMs: 500 });
      await frozen.login();
      await other.reaches({ status: 'authenticated' });
      await frozen.run(() => void app.auth.refresh().catch(() => {}));
      await eventually(() => frozen.run(() => app.isStalled)).toBe(true);
      const waits = await other.run(async () => {
        const [setTimer, waits] = [setTimeout, []];
        window.setTimeout = ((run, ms) => setTimer(() => (waits.push(ms), run()), ms)) as any;
        const before = app.auth.peekAccessToken();
        app.auth.refresh().catch(() => {});
        await new Promise((resolve) =>
          app.auth.subscribe(() => app.auth.peekAccessToken() !== before && resolve(0)),
        );
        return waits;
      });
      expect(waits.filter((ms) => ms === 2000)).toHaveLength(1);
    });

    it("an extension's content script broadcasts nothing to the page, and warns once", async () => {
      const [folder, site] = [scratchFolder(), await serveSite()];
      const content_scripts = [{ matches: ['http://127.0.0.1/*'], js: ['content.js'] }];
      const manifest = {
        manifest_version: 3,
        name: 'test',
        version: '1',
        permissions: ['storage'],
        content_scripts,
      };
      writeFileSync(join(folder, 'manifest.json'), JSON.stringify(manifest));
      const script = await bundled(`
        import axios from 'axios';
        import { createAuthClient, createStorageStore } from './dist/index.js';
        const warnings = [];
        console.warn = (text) => warnings.push(text);
        const { local } = chrome.storage;
        const store = createStorageStore({
          getItem: async (key) => (await local.get(key))[key],
          setItem: (key, value) => local.set({ [key]: value }),
          removeItem: (key) => local.remove(key),
        });
        createAuthClient(axios.create(), { store }).setSession({ accessToken: 'secret-a', refreshToken: 'secret-r' }).then(() => {
          new BroadcastChannel('axios-auth-client storage:auth.session').postMessage(warnings);
        });`);
      writeFileSync(join(folder, 'content.js'), script);
      servePage(
        site,
        "heard = []; new BroadcastChannel('axios-auth-client storage:auth.session').onmessage = ({ data }) => heard.push(data);",
      );
      const browser = await launch(name, { extension: folder });
      onTestFinished(() => browser.close());
      const page = await browser.newPage();
      await page.goto(site.origin());
      await eventually(() => page.evaluate('heard')).toEqual([
        [expect.stringContaining("extension's service worker")],
      ]);
    });

    it('a page that was prerendered for longer than refreshTimeoutMs opens with its requests answered', async () => {
      const site = await serveSite({ httpOnly: 'refresh' });
      const reports: string[] = [];
      const rules = JSON.stringify({ prerender: [{ urls: ['/next'] }] });
      const next = `
        start({ httpOnly: 'refresh', refreshTimeoutMs: 1500 });
        const report = (what) => fetch('/report', { method: 'POST', body: JSON.stringify(what) });
        app.send({ url: '/me' }).then(report);
        setTimeout(() => report({ prerendering: document.prerendering }), 2000);`;
      site.routes
        .get('/rules', (_, response) =>
          response.send(`<script type="speculationrules">${rules}</script>`),
        )
        .get('/next', (_, response) =>
          response.send(`<script src="/app.js"></script><script>${next}</script>`),
        )
        .post(
          '/report',
          express.text(),
          ({ body }, response) => (reports.push(JSON.parse(body)), response.end()),
        );
      const browser = await launch(name);
      onTestFinished(() => browser.close());
      const tab = driveTab(await browser.newPage(), COOKIE);
      await tab.page.goto(site.origin());
      await tab.start();
      await tab.login();
      await tab.page.goto(`${site.origin()}/rules`);
      await eventually(() => reports).toEqual([{ prerendering: true }]);
      await tab.run(() => void setTimeout(() => location.assign('/next')));
      await eventually(() => reports[1]).toEqual({ user: 'first' });
    });
  },
  ['chromium'],
);
