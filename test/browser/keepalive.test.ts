import { describe, expect, it } from 'vitest';
import { describeInAllEngines } from '../support/browsers.js';
import { visitReloadSite } from './support/reload-site.js';
import { eventually } from './support/tab.js';
import { useBrowser } from './support/visit.js';

declare const app: any;

const QUIET = { ends: [], errors: [], warnings: [] };

/** Releases of axios, with the `keepalive` of each fetch that a refresh and a logout make. */
const OLDER = [
  ['axios-oldest', []],
  ['axios-early-fetch', []],
  ['axios-middle', [true, true]],
];

/** Notes the `keepalive` of each fetch from here on. XHR leaves no entry. */
const watchFetch = (tab) =>
  tab.run(() => {
    const send = fetch;
    app.fetches = [];
    window.fetch = (input: any, init) => (app.fetches.push(input.keepalive), send(input, init));
  });

describeInAllEngines('a call with an HttpOnly cookie', (name) => {
  const visit = useBrowser(name);

  async function signedIn(config = {}) {
    const scene = await visitReloadSite(visit, { httpOnly: 'both', ...config });
    return { ...scene, tab: await scene.signedIn() };
  }

  it.each([
    ['url', false],
    ['own', false],
    ['url', true],
    ['own', true],
  ])('carries what XHR would (refresh: %s, another origin: %s)', async (refresh, elsewhere) => {
    const defaults = { headers: { 'X-Tenant': 'acme' }, params: { v: 2 } };
    const { site, tab } = await signedIn({ refresh, elsewhere, defaults });
    const { rotate } = site.sessions;
    const sent: any[] = [];
    site.on('/auth/refresh', (request, _response, next) => {
      const names = ['accept', 'content-type', 'user-agent', 'x-tenant', 'x-xsrf-token'];
      site.sessions.rotate = (token) => {
        const headers = Object.fromEntries(names.map((name) => [name, request.get(name)]));
        const cookies = Object.keys(request.cookies).sort();
        sent.push({ url: request.originalUrl, body: request.body, cookies, ...headers });
        return rotate(token);
      };
      next();
    });
    await watchFetch(tab);
    await tab.refresh();
    await tab.run(() => void (app.api.defaults.adapter = 'xhr'));
    await tab.refresh();

    expect(await tab.run(() => app.fetches)).toEqual([true]);
    expect(sent[0]).toEqual(sent[1]);
    expect(sent[0]).toMatchObject({
      url: '/api/auth/refresh?v=2',
      cookies: ['XSRF-TOKEN', 'access_token', 'refresh_token'],
      'x-tenant': 'acme',
      'x-xsrf-token': expect.any(String),
    });
    expect([await tab.whoAmI(), await tab.seen()]).toEqual(['ann', QUIET]);
  });

  it('revokes the session though the page leaves at logout', async () => {
    const { site, tab, profile } = await signedIn();
    const held = site.hold('/auth/logout');
    await tab.run(() => void app.auth.logout());
    await held.arrived;
    await tab.go();
    held.release();
    await eventually(() => site.counts.revocations).toBe(1);
    const names = async () => (await profile.cookies()).map(({ name }) => name);
    await eventually(names).toEqual(['XSRF-TOKEN']);
  });

  // What differs in the older ones is axios, so one engine is enough for them.
  describe.each([['axios', [true, true]], ...(name === 'chromium' ? OLDER : [])])(
    'on %s',
    (axios, fetches) => {
      it(`goes by ${fetches.length ? 'keepalive' : 'XHR'}, also to another origin`, async () => {
        const { site, tab } = await signedIn({ axios, elsewhere: true });
        await watchFetch(tab);
        await tab.refresh();
        await tab.logout();
        expect(site.counts).toEqual({ refreshes: 1, reuses: 0, revocations: 1 });
        expect(await tab.run(() => app.fetches)).toEqual(fetches);
        expect(await tab.seen()).toEqual({ ...QUIET, ends: ['logout'] });
      });

      it('does not wait for itself when createAuthFetch is the global fetch', async () => {
        const config = {
          axios,
          httpOnly: 'refresh',
          replacesFetch: true,
          refreshTimeoutMs: 20_000,
        };
        const { site, tab } = await signedIn(config);
        await tab.go();
        expect(await tab.run(async () => (await fetch('/api/me')).json())).toEqual({ user: 'ann' });
        await tab.logout();
        expect(site.counts).toEqual({ refreshes: 1, reuses: 0, revocations: 1 });
      });

      it('takes no token from a redirect to another origin', async () => {
        const { site, tab } = await signedIn({ axios, httpOnly: 'refresh' });
        const target = `${await site.secondOrigin()}/api/other`;
        site.allowedOrigins.push(site.origin());
        site.on('/auth/refresh', (_request, response) => response.redirect(307, target));
        site.on('/other', (_request, response) =>
          response
            .set('Access-Control-Allow-Origin', site.origin())
            .set('Access-Control-Allow-Credentials', 'true')
            .json({ accessToken: 'foreign' }),
        );
        const code = await tab.run(() => app.auth.refresh().catch(({ code }) => code));
        expect([code, site.calls('/other').length > 0]).toEqual(['ERR_REFRESH_FAILED', true]);
      });
    },
  );

  it('leaves no note once it is over, so the next page waits for nothing', async () => {
    const { tab, refreshOut } = await signedIn();
    const notes = () => tab.run(() => Object.entries(localStorage).filter(([k]) => /Sent/.test(k)));
    const held = await refreshOut(tab);
    expect(await notes()).toEqual([[expect.any(String), expect.stringMatching(/^\d+$/)]]);
    held.release();
    await eventually(notes).toEqual([]);

    await tab.go();
    // With its timers stopped, a page that waited at all would wait for ever.
    await tab.run(() => void (window.setTimeout = (() => 0) as any));
    expect(await tab.whoAmI()).toBe('ann');
  });

  it('revokes from a sandboxed page, which may not ask for its service worker', async () => {
    const headers = { 'Content-Security-Policy': 'sandbox allow-scripts' };
    const scene = await visitReloadSite(visit, { headers, defaults: { withXSRFToken: false } });
    scene.site.allowedOrigins.push('null');
    await (await scene.signedIn()).logout();
    expect(scene.site.counts.revocations).toBe(1);
  });

  it('works with localStorage blocked, and warns once', async () => {
    const { site, tab } = await signedIn();
    await tab.run(() => {
      Storage.prototype.setItem = () => {
        throw new DOMException('Blocked.', 'SecurityError');
      };
    });
    await tab.refresh();
    await tab.refresh();
    const warnings = [expect.stringContaining('localStorage is blocked')];
    expect([site.counts.refreshes, await tab.seen()]).toEqual([2, { ...QUIET, warnings }]);
  });
});
