import { once } from 'node:events';
import { describe, expect, it } from 'vitest';
import { gate } from '../support/backend.js';
import { describeInAllEngines } from '../support/browsers.js';
import { visitReloadSite, WORKER, workerScript } from './support/reload-site.js';
import { eventually } from './support/tab.js';
import { useBrowser } from './support/visit.js';

declare const app: any;

const QUIET = { ends: [], errors: [], warnings: [] };

/** Leaves the page in its refresh, and lets the reply come when no page wants it. */
async function orphanReply(scene, tab) {
  const held = await scene.refreshOut(tab);
  await tab.go();
  held.release();
  await eventually(tab.kept).toHaveLength(1);
  return held.tokens;
}

const failureOfRefresh = (tab) =>
  tab.run(() => app.auth.refresh().catch(({ code, cause }) => `${code}: ${cause?.message}`));

describeInAllEngines('the service worker', (name) => {
  const visit = useBrowser(name);

  async function signedIn(config = {}) {
    const scene = await visitReloadSite(visit, { store: 'localStorage', ...WORKER, ...config });
    return { ...scene, tab: await scene.signedIn() };
  }

  describe('keeps a reply', () => {
    it('sealed, and only until a page has taken it', async () => {
      const { site, tab, ...scene } = await signedIn();
      const spent = await tab.run(() => JSON.parse(localStorage['auth.session']).refreshToken);
      const { accessToken, refreshToken } = await orphanReply(scene, tab);
      const [kept] = await tab.kept();
      expect(Object.keys(kept).sort()).toEqual(['data', 'id', 'iv', 'keptAt', 'shared']);
      for (const secret of [spent, accessToken, refreshToken, 'refreshToken']) {
        expect(Object.values(kept).join()).not.toContain(secret);
      }

      expect(await tab.whoAmI()).toBe('ann');
      expect(site.calls('/auth/refresh')).toHaveLength(1);
      await eventually(tab.kept).toEqual([]);
    });

    it('for a visit on a later day, which renews its dead access token', async () => {
      const { site, tab, ...scene } = await signedIn();
      // With no lifetime to go by, the page learns of the expiry from a 401, and replays only once.
      const { refreshToken } = await site.sessions.open('ann');
      await tab.run((tokens) => app.auth.setSession(tokens), { accessToken: 'a', refreshToken });
      await orphanReply(scene, tab);
      site.sessions.expireAccessTokens();
      await tab.changeKept({ keptAt: Date.now() - 86_400_000 });
      expect([await tab.whoAmI(), await tab.seen()]).toEqual(['ann', QUIET]);
      expect(site.counts).toMatchObject({ refreshes: 2, reuses: 0 });
    });

    it('that is of no use after a logout, and never reaches the next user', async () => {
      const { site, tab, ...scene } = await signedIn();
      await orphanReply(scene, tab);
      await tab.logout();
      expect(await tab.run(() => ({ ...localStorage }))).toEqual({});
      await tab.login('bob');
      await tab.refresh();
      expect([await tab.whoAmI(), site.calls('/auth/refresh').length]).toEqual(['bob', 2]);
    });

    it('of no call with an HttpOnly cookie, though it has a body', async () => {
      const config = { store: 'memory', httpOnly: 'refresh', refresh: 'own' };
      const { site, tab, ...scene } = await signedIn(config);
      const held = await scene.refreshOut(tab);
      await tab.go();
      held.release();
      // The revocation takes its turn after the refresh, so by now that has ended.
      await tab.logout();
      expect([await tab.kept(), site.counts.revocations]).toEqual([[], 1]);
      await tab.login('bob');
      await tab.refresh();
      expect(await tab.whoAmI()).toBe('bob');
    });

    it('for a call whose DPoP proof differs, but keeps no demand for a nonce', async () => {
      const { site, tab, ...scene } = await signedIn({ refresh: 'proof' });
      const [arrived, left] = [gate(), gate()];
      site.on('/auth/refresh', async (request, response, next) => {
        if (request.get('dpop').endsWith('nonce')) return next();
        arrived.open();
        await left.opened;
        response.status(400).set('DPoP-Nonce', 'nonce').json({ error: 'use_dpop_nonce' });
      });
      await tab.startRefresh();
      await arrived.opened;
      await tab.go();
      left.open();

      await orphanReply(scene, tab);
      expect([await tab.whoAmI(), site.counts.reuses]).toEqual(['ann', 0]);
      const hadNonce = site.calls('/auth/refresh').map(({ headers }) => /nonce/.test(headers.dpop));
      expect(hadNonce).toEqual([false, false, true]);
    });

    it('through a deploy that gives the worker a new name', async () => {
      const { site, tab, files, config, refreshOut } = await signedIn();
      const held = await refreshOut(tab);
      delete files[config.workerUrl];
      config.workerUrl = '/assets/worker-2.js';
      files[config.workerUrl] = `${workerScript()}// 2`;
      await tab.reload();
      await tab.hasAsked();
      held.release();
      expect([await tab.firstAnswer(), site.counts.reuses]).toEqual(['ann', 0]);

      const scripts = async () =>
        (await navigator.serviceWorker.getRegistrations()).map(
          ({ waiting, active }) => (waiting ?? active)?.scriptURL,
        );
      await eventually(() => tab.run(scripts)).toEqual([site.origin() + config.workerUrl]);
      await tab.refresh();
      expect(await tab.seen()).toEqual(QUIET);
    });

    // Only Chromium can be told to stop a worker.
    if (name !== 'chromium') return;

    it('after the browser has stopped it', async () => {
      const { site, tab, ...scene } = await signedIn();
      await orphanReply(scene, tab);
      const devtools = await tab.page.createCDPSession();
      const states = new Map();
      devtools.on('ServiceWorker.workerVersionUpdated', ({ versions }) => {
        for (const { scriptURL, runningStatus } of versions) states.set(scriptURL, runningStatus);
      });
      const state = () => states.get(site.origin() + WORKER.workerUrl);
      await devtools.send('ServiceWorker.enable');
      await eventually(state).toBe('running');
      await devtools.send('ServiceWorker.stopAllWorkers');
      await eventually(state).toBe('stopped');

      await tab.reload();
      expect([await tab.firstAnswer(), await tab.seen()]).toEqual(['ann', QUIET]);
      expect(site.calls('/auth/refresh')).toHaveLength(1);
      await devtools.detach();
    });
  });

  it('makes a real call for each refresh to a server that does not rotate', async () => {
    const { site, tab, open } = await signedIn();
    const { accessToken } = await site.sessions.open('ann');
    site.on('/auth/refresh', (_request, response) => response.json({ accessToken }));
    await tab.run(async () => {
      for (let count = 0; count < 5; count++) await app.auth.refresh();
    });
    await tab.go();
    await tab.refresh();
    await (await open()).refresh();
    expect(site.calls('/auth/refresh')).toHaveLength(7);
  });

  it('holds 16 replies at most, and sends again when one is damaged', async () => {
    const { site, tab } = await signedIn();
    site.on('/count', (_request, response) => response.json(site.calls('/count').length));
    await tab.refresh();
    /** As pages that leave before they can say `taken`. */
    const callWith = (secrets) =>
      tab.run(async (secrets) => {
        const [{ active }] = await navigator.serviceWorker.getRegistrations();
        const bodies: string[] = [];
        for (const secret of secrets) {
          const { port1, port2 } = new MessageChannel();
          const call = { url: `${location.origin}/api/count`, method: 'POST', secret };
          active!.postMessage({ type: 'call', call }, [port2]);
          const { data } = await new Promise<any>((resolve) => (port1.onmessage = resolve));
          bodies.push(data.reply.body);
        }
        return bodies;
      }, secrets);
    await callWith(Array.from({ length: 18 }, (_, index) => `token ${index + 1}`));
    expect([(await tab.kept()).length, await callWith(['token 18'])]).toEqual([16, ['18']]);

    await tab.changeKept({ data: 'damaged' });
    expect(await callWith(['token 18'])).toEqual(['19']);
  });

  it('ignores a message that it does not know', async () => {
    const { site, tab, ...scene } = await signedIn();
    await orphanReply(scene, tab);
    await tab.run(async () => {
      const [{ active }] = await navigator.serviceWorker.getRegistrations();
      const call = { url: `${location.origin}/api/public`, method: 'GET' };
      app.answers = [];
      for (const message of [null, 7, 'call', {}, { type: 'call' }, { type: 'call2', call }]) {
        const { port1, port2 } = new MessageChannel();
        port1.onmessage = ({ data }) => app.answers.push(data);
        active!.postMessage(message, [port2]);
      }
      for (const type of ['ping', 'call', 'taken']) active!.postMessage({ type, call });
    });
    expect([await tab.whoAmI(), await tab.run(() => app.answers)]).toEqual(['ann', []]);
    expect([site.calls('/public'), site.counts.reuses]).toEqual([[], 0]);
  });

  it('ends a call that hangs for a page that has gone, when the next page gives up', async () => {
    const { site, tab } = await signedIn();
    const hanging = new Promise<any>((resolve) => {
      const undo = site.on('/hangs', (_request, response) => (undo(), resolve(response)));
    });
    await tab.run(() => void app.http.post('/hangs').catch(() => {}));
    const closed = once(await hanging, 'close');
    await tab.go();
    const code = await tab.run(() =>
      app.http.post('/hangs', '', { timeout: 300 }).catch(({ code }) => code),
    );
    expect(code).toBe('ECONNABORTED');
    await closed;
    await tab.logout();
    expect([site.calls('/hangs').length, site.counts.revocations]).toEqual([1, 1]);
  });

  it('aborts a call when its signal does', async () => {
    const { site, tab } = await signedIn();
    const hanging = new Promise<any>((resolve) => {
      site.on('/hangs', (_request, response) => resolve(response));
    });
    const outcome = tab.run(() => {
      const { signal } = (app.controller = new AbortController());
      return app.http.post('/hangs', '', { signal }).catch(({ code }) => code);
    });
    const closed = once(await hanging, 'close');
    await tab.run(() => app.controller.abort());
    expect(await outcome).toBe('ERR_CANCELED');
    await closed;
  });

  it('sends and answers as the XHR adapter does', async () => {
    const { site, tab } = await signedIn();
    site.allowedOrigins.push(site.origin());
    const DATE = new Date(0).toUTCString();
    const elsewhere = `${await site.secondOrigin()}/api`;
    site.on('/echo', async (request, response) => {
      const names = ['authorization', 'content-type', 'cookie', 'x-tenant', 'x-xsrf-token'];
      let body = '';
      for await (const chunk of request) body += chunk;
      response
        .status(Number(request.query.status ?? 200))
        .set({ 'Retry-After': '7', 'DPoP-Nonce': 'nonce', Date: DATE })
        .set('Access-Control-Allow-Origin', site.origin())
        .set('Access-Control-Allow-Credentials', 'true')
        .json([request.method, request.url, body, names.map((name) => request.get(name))]);
    });
    const configs = [
      { method: 'post' },
      { method: 'post', data: { name: 'Zoë' }, headers: { 'X-Tenant': 'a' }, params: { q: [1] } },
      { method: 'delete', data: 'a=1', auth: { username: 'web', password: 'pä:ss' } },
      { method: 'get', data: 'dropped', params: { status: 403 } },
      { method: 'post', params: { status: 503 }, withXSRFToken: false },
      { method: 'post', baseURL: elsewhere },
      { method: 'post', baseURL: elsewhere, withCredentials: true, withXSRFToken: true },
    ];
    const outcomes = (own) =>
      tab.run(
        async (configs, own) => {
          document.cookie = 'XSRF-TOKEN=a%3Db';
          const all: unknown[] = [];
          for (const config of configs) {
            const result = await app.http({ url: '/echo', ...config, ...own }).catch((it) => it);
            const { status, data, headers, request } = result.response ?? result;
            const passed = [headers['retry-after'], headers['dpop-nonce'], headers.date];
            all.push([result.code, status, data, passed, request.responseURL]);
          }
          return all;
        },
        configs,
        own,
      );
    const expected = await outcomes({ adapter: 'xhr' });
    expect(expected.map(([, status]) => status)).toEqual([200, 200, 200, 403, 503, 200, 200]);
    expect(expected[0][3]).toEqual(['7', 'nonce', DATE]);
    expect([await outcomes({}), await tab.seen()]).toEqual([expected, QUIET]);
    expect(site.calls('/echo').at(-1).headers.referer).not.toContain('/page');
  });

  it("follows a redirect on the page's origin", async () => {
    const { site, tab } = await signedIn();
    site.on('/auth/refresh', (request, response, next) =>
      request.query.moved ? next() : response.redirect(307, '?moved=1'),
    );
    await tab.refresh();
    expect(site.counts.refreshes).toBe(1);
  });

  it.each([
    ["the page's origin", false],
    ["the API's own origin", true],
  ])('takes no token along a redirect away from %s', async (_, elsewhere) => {
    const { site, tab } = await signedIn({ elsewhere });
    site.allowedOrigins.push(site.origin(), 'null');
    const target = `${await site.secondOrigin()}/api/notes/stolen`;
    site.on('/auth/refresh', (_request, response) =>
      response.set('Access-Control-Allow-Origin', site.origin()).redirect(307, target),
    );
    expect(await failureOfRefresh(tab)).toMatch(
      elsewhere ? /^ERR_REFRESH_FAILED.*redirected/ : /^ERR_REFRESH_FAILED/,
    );
    expect([site.calls('/notes/stolen'), await tab.whoAmI()]).toEqual([[], 'ann']);
  });

  describe('leaves the call to the page, with one warning, for', () => {
    const csp = (policy) => ({ 'Content-Security-Policy': policy });
    const script =
      (text, headers = {}) =>
      (_request, response) =>
        response.type('js').set(headers).send(text);
    const NO_DATABASE = 'indexedDB.open = () => { throw new Error("No.") };';

    const faults: [string, any, RegExp][] = [
      ['a missing file', { file: (_, response) => response.sendStatus(404) }, /answers 404/],
      ["the app's page in its place", { workerUrl: '/worker.js' }, /text\/html.*not JavaScript/],
      ["the page's CSP", { headers: csp("worker-src 'none'") }, /Content Security Policy/],
      ['plain HTTP', { host: 'app.test' }, /plain HTTP/],
      [
        'blocked storage',
        { headers: csp('sandbox allow-scripts'), defaults: { withXSRFToken: false } },
        /storage is blocked/,
      ],
      [
        "the worker's own CSP",
        { file: script(workerScript(), csp("default-src 'none'")) },
        /Content Security Policy/,
      ],
      ['a script that throws', { file: script('throw new Error("No.")') }, /Error/],
    ];
    // No engine has a say in these, so one is enough.
    if (name === 'chromium') {
      faults.push(
        ['a URL that is none', { workerUrl: null }, /must be a non-empty string/],
        ['an inlined file', { workerUrl: 'data:text/javascript,' }, /inlined/],
        ['another origin', { workerUrl: 'http://localhost/worker.js' }, /not on the page's origin/],
        ['a script that is not ours', { file: script('') }, /does not answer/],
        ['a database that fails', { file: script(NO_DATABASE + workerScript()) }, /storage/],
      );
    }

    it.each(faults)('%s', async (_, { file, ...config }, cause) => {
      const workerUrl = file ? '/own/worker.js' : WORKER.workerUrl;
      const scene = await visitReloadSite(visit, { workerUrl, ...config });
      const { site } = scene;
      if (file) site.routes.get(workerUrl, file);
      // A sandboxed page has no storage, and no origin either.
      site.allowedOrigins.push('null');
      const tab = await scene.signedIn();
      for (let count = 0; count < 2; count++) {
        site.sessions.expireAccessTokens();
        expect(await tab.whoAmI()).toBe('ann');
      }
      await tab.logout();

      expect(site.counts).toEqual({ refreshes: 2, reuses: 0, revocations: 1 });
      const { warnings, errors } = await tab.seen();
      const aboutWorker = warnings.filter((warning) => !warning.includes('the token goes to'));
      expect([aboutWorker, errors]).toEqual([[expect.stringMatching(cause)], []]);
    });
  });
});
