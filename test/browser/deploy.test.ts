import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { expect, it } from 'vitest';
import { describeInAllEngines } from '../support/browsers.js';
import { eventually } from './support/tab.js';
import { useBrowser } from './support/visit.js';

declare const app: any;
declare const firstAnswer: any;

const entryPoints = [fileURLToPath(new URL('support/deploy-app.js', import.meta.url))];
let bundling;

describeInAllEngines('an app that moves over from its own interceptor', (name) => {
  const visit = useBrowser(name);

  /** Ann is signed in, in a tab of the old release. */
  async function beforeTheDeploy() {
    const { site, openPage } = await visit();
    const script = (await (bundling ??= build({ entryPoints, bundle: true, write: false })))
      .outputFiles[0].text;
    site.routes.get('/deploy.js', (_, response) => void response.type('js').send(script));
    site.routes.get('/:release', ({ params }, response) =>
      response.send(`<!doctype html><link rel="icon" href="data:,">
        <script>release = ${JSON.stringify(params.release)}</script><script src="/deploy.js"></script>`),
    );

    async function open(release) {
      const page = await openPage();
      const run = page.evaluate.bind(page) as any;
      const tab = {
        run,
        load: (release) => page.goto(`${site.origin()}/${release}`),
        user: () => run(() => app.whoAmI()),
        isSignedIn: () => run(() => app.isSignedIn()),
        token: () => run(() => localStorage.getItem('refreshToken')),
        async userAfterExpiry() {
          site.sessions.expireAccessTokens();
          return tab.user();
        },
      };
      await tab.load(release);
      return tab;
    }

    /** Storage takes a moment to reach another tab, and the old release takes no lock. */
    const untilSeen = async (from, by) => eventually(by.token).toBe(await from.token());

    const old = await open('old');
    await old.run(() => app.login('ann'));
    return { site, open, old, untilSeen };
  }

  it('keeps its user through the deploy, a rollback and a second deploy', async () => {
    const { site, old: tab } = await beforeTheDeploy();
    for (const release of ['new', 'old', 'new', 'old', 'new']) {
      await tab.load(release);
      expect([await tab.run(() => app.passedGuard), await tab.user()]).toEqual([true, 'ann']);
      expect([await tab.userAfterExpiry(), await tab.userAfterExpiry()]).toEqual(['ann', 'ann']);
      expect(await tab.run(() => app.seen)).toEqual({ ends: [], errors: [] });
    }
    expect(site.counts).toMatchObject({ refreshes: 10, reuses: 0 });
  });

  it('spends the token once when three tabs load the new release at once', async () => {
    const { site, open, old, untilSeen } = await beforeTheDeploy();
    const tabs = [await open('new?waits'), await open('new?waits'), await open('new?waits')];
    for (let round = 1; round <= 5; round++) {
      for (const tab of tabs) await untilSeen(old, tab);
      site.sessions.expireAccessTokens();
      await old.run(() => new BroadcastChannel('start').postMessage(1));
      for (const tab of tabs) {
        await eventually(() => tab.run(() => 'firstAnswer' in window && firstAnswer)).toBe('ann');
      }
      expect(await tabs[round % 3].userAfterExpiry()).toBe('ann');
      expect(site.counts).toMatchObject({ refreshes: 2 * round, reuses: 0 });
      for (const tab of tabs)
        expect(await tab.run(() => app.seen)).toEqual({ ends: [], errors: [] });

      for (const tab of tabs) await tab.load('new?waits');
      await old.run(() => (localStorage.clear(), app.login('ann')));
      for (const tab of tabs) await eventually(() => tab.run(() => localStorage.length)).toBe(1);
    }
  });

  it.each([1, 2])('lets an old tab and %i new refresh in turn', async (count) => {
    const { site, open, old, untilSeen } = await beforeTheDeploy();
    const tabs = [old];
    while (tabs.length <= count) tabs.push(await open('new'));
    for (let round = 0; round < 6; round++) {
      const tab = tabs[round % tabs.length];
      expect(await tab.userAfterExpiry()).toBe('ann');
      for (const other of tabs) await untilSeen(tab, other);
    }
    for (const tab of tabs) expect(await tab.user()).toBe('ann');
    expect(site.counts).toMatchObject({ refreshes: 6, reuses: 0 });
  });

  it.each(['old', 'new'])(
    'keeps both signed out after a logout by the %s release',
    async (release) => {
      const { open, old } = await beforeTheDeploy();
      const tabs = [old, await open('new'), await open('new')];
      await tabs[1].userAfterExpiry();
      await eventually(old.token).toBe(await tabs[1].token());
      await tabs[release === 'old' ? 0 : 1].run(() => app.logout());
      for (const tab of tabs) await eventually(tab.isSignedIn).toBe(false);
      for (const tab of tabs.slice(1))
        expect(await tab.run(() => app.seen)).toEqual({ ends: ['logout'], errors: [] });

      for (const release of ['old', 'new']) {
        await old.load(release);
        expect([await old.isSignedIn(), await old.user()]).toEqual([false, 'nobody']);
      }
      expect(await old.run(() => localStorage.length)).toBe(0);
    },
  );

  it("follows another user's login in the old release, and keeps a logout made during a rollback", async () => {
    const { open, old } = await beforeTheDeploy();
    const tab = await open('new');
    await old.run(() => app.login('bob'));
    await eventually(tab.user).toBe('bob');
    await tab.load('old');
    await tab.run(() => app.logout());
    await tab.load('new');
    expect(await tab.run(() => app.passedGuard)).toBe(false);
  });
});
