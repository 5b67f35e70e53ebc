// An auth server on another origin than the API's, and a redirect that leads to one.
import { describe, expect, it, onTestFinished } from 'vitest';
import { listen } from '../../examples/api/listen.js';
import { describeInBrowsers } from '../support/browsers.js';
import { useBrowser } from './support/visit.js';

declare const app: any;
declare const start: (config) => void;
declare const library: any;

/** Allows any page, as public token endpoints do, but no credentials and no header of the app's. */
async function publicAuthServer(allowedHeaders = 'content-type') {
  const posts: any[] = [];
  const { url, close } = await listen((request, response) => {
    if (request.method === 'POST') posts.push(request.url);
    response.writeHead(200, {
      'access-control-allow-origin': '*',
      'access-control-allow-headers': allowedHeaders,
    });
    response.end('{"access_token":"theirs"}');
  });
  onTestFinished(close);
  return { tokenUrl: `${url}/token`, posts };
}

async function refreshAt(tokenUrl, defaults, hasOwnInstance) {
  const warnings: string[] = [];
  console.warn = (message) => warnings.push(message);
  // The app's first instance has none of these defaults.
  const http = hasOwnInstance ? app.api.create() : undefined;
  start({ ...library.oauth2({ tokenUrl }), revoke: undefined, defaults, ...(http && { http }) });
  await app.auth.setSession({ accessToken: 'first', refreshToken: 'secret' });
  const code = await app.auth.refresh().catch(({ code }) => code);
  return { outcome: code ?? (await app.auth.getAccessToken()), warnings };
}

describeInBrowsers('an auth server elsewhere', (name) => {
  const visit = useBrowser(name);

  async function openTab() {
    const tab = await (await visit()).openTab();
    // Firefox logs a failed CORS check as an error of the page.
    tab.page.removeAllListeners('pageerror');
    return tab;
  }

  describe.each([
    [{ headers: { 'X-Tenant': 'acme' } }, /X-Tenant.* http /],
    [{ withCredentials: true }, /withCredentials.* http /],
  ])("with the API's defaults %j", (defaults, warning) => {
    it('fails CORS, and one warning says why', async () => {
      const [{ tokenUrl }, tab] = [await publicAuthServer(), await openTab()];
      expect(await tab.run(refreshAt, tokenUrl, defaults, false)).toEqual({
        outcome: 'ERR_REFRESH_FAILED',
        warnings: [expect.stringMatching(warning)],
      });
    });

    it('is reached by one POST through the http option', async () => {
      const [server, tab] = [await publicAuthServer(), await openTab()];
      const result = await tab.run(refreshAt, server.tokenUrl, defaults, true);
      expect([result, server.posts]).toEqual([{ outcome: 'theirs', warnings: [] }, ['/token']]);
    });
  });

  describe.each(['xhr', 'fetch'])('behind a redirect of the refresh (%s)', (adapter) => {
    const redirectTo = (url) => (_request, response) => response.redirect(307, url);

    // The browser follows it without asking, so the call itself cannot be stopped.
    it('is called once, and its reply is not adopted', async () => {
      const { site, signedInTabs } = await visit({ defaults: { adapter } });
      const [[tab], server] = [await signedInTabs(1), await publicAuthServer('*')];
      site.on('/auth/refresh', redirectTo(server.tokenUrl));
      const code = await tab.run(() => app.auth.refresh().catch(({ code }) => code));
      expect([code, server.posts]).toEqual(['ERR_REFRESH_FAILED', ['/token']]);
      expect(await tab.get('/me')).toEqual({ user: 'first' });
    });

    it('is not what a route on the same origin is', async () => {
      const { site, signedInTabs } = await visit({ defaults: { adapter }, refresh: '/old' });
      const [tab] = await signedInTabs(1);
      site.on('/old', redirectTo('/api/auth/refresh'));
      site.sessions.expireAccessTokens();
      expect(await tab.get('/me')).toEqual({ user: 'first' });
    });
  });
});
