import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { onTestFinished } from 'vitest';
import { gate } from '../../support/backend.js';
import { eventually } from './tab.js';

declare const app: any;

export const WORKER = { workerUrl: '/assets/worker.js' };
export const workerScript = () => readFileSync(new URL('../../../dist/worker.js', import.meta.url));

/** It takes every page at once, and sends each request on. */
const APP_WORKER = `
  addEventListener('activate', (event) => event.waitUntil(clients.claim()));
  addEventListener('fetch', (event) => event.respondWith(fetch(event.request)));`;

const bundles = {};
/** `axios` names the package that stands for it. */
function bundle(axios = 'axios') {
  const entryPoints = [fileURLToPath(new URL('reload-app.js', import.meta.url))];
  return (bundles[axios] ??= build({ entryPoints, bundle: true, write: false, alias: { axios } }));
}

function driveReloadTab(page, url) {
  const run = page.evaluate.bind(page);
  return {
    page,
    run,
    /** With `asks`, the page makes a request as it loads. */
    go: (query = '') => page.goto(`${url}?${query}`),
    async reload() {
      await run(() => history.replaceState(null, '', '?asks'));
      await page.reload();
    },
    login: (user = 'ann') => run((user) => app.login(user), user),
    logout: () => run(() => app.auth.logout()),
    refresh: () => run(() => app.auth.refresh()),
    startRefresh: () => run(() => void app.auth.refresh().catch(() => {})),
    /** Resolves once the page wants a refresh, or has its answer without one. */
    hasAsked: () =>
      run(() =>
        Promise.race([
          app.firstAnswer,
          new Promise((resolve) => app.auth.subscribe((now) => now.isRefreshing && resolve(0))),
        ]),
      ),
    firstAnswer: () => run(() => app.firstAnswer),
    whoAmI: () => run(() => app.whoAmI()),
    seen: () => run(() => app.seen),

    /** All that the worker has stored, with its bytes as Latin-1 text. */
    kept: () =>
      run(async () => {
        const name = 'axios-auth-client-worker';
        if (!(await indexedDB.databases()).some((one) => one.name === name)) return [];
        const done = (request) =>
          new Promise<any>((resolve) => (request.onsuccess = () => resolve(request.result)));
        const database = await done(indexedDB.open(name));
        const rows = await done(database.transaction('replies').objectStore('replies').getAll());
        database.close();
        const text = (bytes) => String.fromCharCode(...new Uint8Array(bytes));
        return rows.map((row) => ({ ...row, iv: text(row.iv), data: text(row.data) }));
      }),

    changeKept: (fields) =>
      run(
        (fields) =>
          new Promise((resolve) => {
            indexedDB.open('axios-auth-client-worker').onsuccess = ({ target }: any) => {
              const table = target.result
                .transaction('replies', 'readwrite')
                .objectStore('replies');
              const all = table.getAll();
              all.onsuccess = () => all.result.forEach((row) => table.put({ ...row, ...fields }));
              table.transaction.oncomplete = () => resolve(target.result.close());
            };
          }),
        fields,
      ),

    async installAppWorker() {
      await run(() => navigator.serviceWorker.register('/app-worker.js').then(() => {}));
      await eventually(() => run(() => !!navigator.serviceWorker.controller)).toBe(true);
    },
  };
}

/** Serves reload-app.js on a visit's site. `config` is what that file reads, and may be changed. */
export async function visitReloadSite(visit, options) {
  const { host, path = '/page', elsewhere, headers, axios, ...config } = options;
  const { site, profile, openPage } = await visit({ httpOnly: config.httpOnly });
  if (elsewhere) {
    site.allowedOrigins.push(site.origin());
    const baseURL = `${await site.secondOrigin()}/api`;
    config.defaults = { ...config.defaults, baseURL, withXSRFToken: true };
  }
  const files = {
    '/reload-app.js': (await bundle(axios)).outputFiles[0].text,
    '/app-worker.js': APP_WORKER,
    [WORKER.workerUrl]: workerScript(),
  };
  site.routes.use(({ path }, response, next) =>
    files[path] ? response.type('js').set('Cache-Control', 'no-cache').send(files[path]) : next(),
  );
  site.routes.get('/page', (_request, response) =>
    response.set({ ...headers }).send(`<!doctype html><link rel="icon" href="data:,">
      <script>config = ${JSON.stringify(config)}</script><script src="/reload-app.js"></script>`),
  );

  async function open(query = '') {
    const tab = driveReloadTab(await openPage(), site.origin(host) + path);
    await tab.go(query);
    return tab;
  }

  /** The server spends the next refresh token at once, and keeps its reply until `release()`. */
  function holdReply() {
    const [spent, released] = [gate(), gate()];
    const { rotate } = site.sessions;
    const held = { spent: spent.opened, release: released.open, tokens: undefined as any };
    site.sessions.rotate = async (token) => {
      site.sessions.rotate = rotate;
      held.tokens = await rotate(token);
      spent.open();
      await released.opened;
      return held.tokens;
    };
    onTestFinished(() => released.open());
    return held;
  }

  return {
    site,
    profile,
    config,
    files,
    open,
    holdReply,
    async signedIn() {
      const tab = await open();
      await tab.login();
      return tab;
    },
    /** Leaves a tab in the middle of a refresh that it needs. */
    async refreshOut(tab) {
      site.sessions.expireAccessTokens();
      const held = holdReply();
      await tab.startRefresh();
      await held.spent;
      return held;
    },
  };
}
