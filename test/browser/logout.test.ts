// A logout sticks, whatever the app does next.
import { describe, expect, it } from 'vitest';
import { gate } from '../support/backend.js';
import { describeInAllEngines } from '../support/browsers.js';
import { eventually } from './support/tab.js';
import { MODES, useBrowser } from './support/visit.js';

declare const app: any;
declare const start: any;
declare const library: any;

const COOKIE = MODES["httpOnly 'refresh'"];

describeInAllEngines('a logout', (name) => {
  const visit = useBrowser(name);

  describe('whose handler clears localStorage', () => {
    async function signedIn() {
      const visited = await visit(COOKIE);
      const tabs = await visited.openTabs(2);
      for (const tab of tabs)
        await tab.run(
          (config) => start({ ...config, onSessionEnd: () => localStorage.clear() }),
          COOKIE,
        );
      await tabs[0].login();
      await tabs[1].reaches({ status: 'authenticated' });
      return { ...visited, tabs };
    }

    it.each(['reaches', 'does not reach'])(
      'stays signed out at the next load, if it %s the server',
      async (way) => {
        const { site, tabs } = await signedIn();
        if (way !== 'reaches') site.cut('/auth/logout');
        await tabs[0].logout();
        await tabs[1].reaches({ status: 'anonymous' });
        await tabs[0].reload();
        expect((await tabs[0].restore()).status).toBe('anonymous');
        expect(site.counts.revocations).toBe(way === 'reaches' ? 1 : 0);
      },
    );
  });

  it.each([
    ['httpOnly', COOKIE],
    ['the worker', { store: 'localStorage', hasWorker: true }],
  ])(
    'reaches the server with %s, if its handler leaves the page',
    async (_, { hasWorker, ...config }: any) => {
      const { site, openTab } = await visit(config);
      site.routes.get('/worker.js', (_, response) =>
        response.sendFile('dist/worker.js', { root: '.' }),
      );
      const tab = await openTab();
      await tab.run(
        (config, hasWorker) => {
          const http = hasWorker
            ? app.api.create({ adapter: library.createWorkerAdapter('/worker.js') })
            : undefined;
          start({ ...config, http, onSessionEnd: () => void (location.href = '/login') });
        },
        config,
        !!hasWorker,
      );
      await tab.login();
      await tab.refresh();
      // The page may be gone before the driver hears back.
      await tab.run(() => void setTimeout(app.auth.logout)).catch(() => {});
      await eventually(() => site.counts.revocations).toBe(1);
      await eventually(() => tab.run(() => `${location.pathname} ${document.readyState}`)).toBe(
        '/login complete',
      );
    },
  );

  it('is sent although a beacon has used up the quota for keepalive', async () => {
    const { site, signedInTabs } = await visit(MODES.localStorage);
    const arrived = gate();
    site.routes.post('/beacon', () => arrived.open());
    const [tab] = await signedInTabs(1);
    await tab.run(() => navigator.sendBeacon('/beacon', 'x'.repeat(65_536)));
    await arrived.opened;
    await tab.logout();
    expect([site.counts.revocations, (await tab.seen()).errors]).toEqual([1, []]);
  });

  it('is sent again when the server is back, but never for a later login', async () => {
    const { site, signedInTabs } = await visit(COOKIE);
    const [tab, other] = await signedInTabs(2);
    let mend = site.cut('/auth/logout');
    await tab.logout();
    mend();
    await eventually(() => site.counts.revocations).toBe(1);

    await tab.login();
    mend = site.cut('/auth/logout');
    await tab.logout();
    await other.login('second');
    await tab.reaches({ user: 'second' });
    mend();
    await tab.run(() => dispatchEvent(new Event('online')));
    await tab.refresh();
    expect(site.counts.revocations).toBe(1);
  });

  // Only there does the driver leave the back-forward cache on.
  it.runIf(name === 'chromium')(
    'by a link to the server is found by the page that Back brings out of the cache',
    async () => {
      const { site, signedInTabs } = await visit(COOKIE);
      site.routes.get('/leave', (_, response) =>
        response.send('<script>fetch("/api/auth/logout", { method: "POST" })</script>'),
      );
      const [tab] = await signedInTabs(1);
      await tab.page.bringToFront();
      await tab.run(() =>
        addEventListener('pageshow', ({ persisted }) => (app.wasCached = persisted)),
      );
      await tab.page.goto(`${site.origin()}/leave`);
      await eventually(() => site.counts.revocations).toBe(1);
      await tab.page.goBack();
      await tab.reaches({ status: 'anonymous' });
      expect(await tab.run(() => app.wasCached)).toBe(true);
    },
  );
});
