import { expect, it } from 'vitest';
import { describeInAllEngines } from '../support/browsers.js';
import { RELEASES } from '../support/released.js';
import { loadReleasedApp, releaseOf } from './support/released-app.js';
import { eventually } from './support/tab.js';
import { MODES, useBrowser } from './support/visit.js';

const TABS = 6;
const ROUNDS = Number(process.env.RACE_ROUNDS ?? 20);
if (!Number.isInteger(ROUNDS) || ROUNDS < 1) {
  throw new TypeError('RACE_ROUNDS must be a whole number over 0.');
}
const timeout = 120_000 + ROUNDS * 3000;

/** The races after the four main modes get a quarter of the rounds. */
const RACES = {
  ...MODES,
  'localStorage on plain HTTP': { store: 'localStorage', host: 'app.test' },
  'cookies on plain HTTP': { store: 'cookies', host: 'app.test' },
  "httpOnly 'both' on plain HTTP": { httpOnly: 'both', host: 'app.test' },
  'an async storage': { store: 'asyncStorage' },
  "an app's own store": { store: 'own' },
  'a mirror': { store: 'mirrored' },
  'a remembered session': { store: 'remembered' },
  'copies of a tab on sessionStorage': { store: 'sessionStorage', areCopies: true },
  'copies of a tab that is not remembered': { store: 'notRemembered', areCopies: true },
  'cookies with neither locks nor channels': {
    store: 'cookies',
    without: ['locks', 'BroadcastChannel'],
  },
};

/** Every tab POSTs a dead token, and the API answers none until it has them all. */
async function runRound(site, tabs) {
  const [refreshesBefore, reusesBefore] = [site.calls('/auth/refresh').length, site.counts.reuses];
  site.sessions.expireAccessTokens();
  const posts = site.hold('/notes/race', tabs.length);
  void posts.arrived.then(posts.release);
  const replies = await Promise.all(tabs.map((tab, index) => tab.post('/notes/race', { index })));
  return {
    refreshes: site.calls('/auth/refresh').length - refreshesBefore,
    reuses: site.counts.reuses - reusesBefore,
    failures: replies.filter((reply, index) => reply.index !== index),
  };
}

/** Logs in, and has each tab find the session by itself. */
async function signInWithoutNews(tabs, user) {
  await tabs[0].login(user);
  for (const tab of tabs.slice(1)) {
    await eventually(async () => {
      await tab.start();
      await tab.restore();
      return tab.get('/me');
    }).toEqual({ user });
  }
}

function report(line) {
  if (process.env.RACE_ROUNDS) process.stdout.write(`${line}\n`);
}

describeInAllEngines('six tabs that get a 401 at the same instant', (name) => {
  const visit = useBrowser(name);

  it.for(Object.keys(RACES))('share one refresh a round: %s', { timeout }, async (race) => {
    const { areCopies, ...config } = RACES[race];
    const rounds = race in MODES ? ROUNDS : Math.ceil(ROUNDS / 4);
    const { site, openTabs } = await visit(config);
    const tabs = await openTabs(TABS);
    if (config.without) await signInWithoutNews(tabs, 'first');
    else await tabs[0].login();
    if (areCopies) for (const tab of tabs.slice(1)) await tab.becomeCopyOf(tabs[0]);
    for (const tab of tabs) await tab.reaches({ status: 'authenticated' });
    expect(await tabs[0].run(() => 'locks' in navigator)).toBe(!config.host && !config.without);

    for (let round = 1; round <= rounds; round++) {
      const outcome = await runRound(site, tabs);
      expect(outcome, `round ${round}`).toEqual({ refreshes: 1, reuses: 0, failures: [] });
    }

    for (const tab of tabs) expect(await tab.seen()).toMatchObject({ ends: [], errors: [] });
    const { refreshes, reuses } = site.counts;
    report(`${name}, ${race}: ${rounds} rounds, ${refreshes} refreshes, ${reuses} reused tokens`);
  });

  // After a deploy, tabs of earlier releases stay open beside new ones.
  it.for(Object.keys(MODES))(
    'share it with tabs of each release: %s',
    { timeout },
    async (mode) => {
      const rounds = process.env.RACE_ROUNDS ? ROUNDS : TABS;
      const { site, openTabs } = await visit(MODES[mode]);
      const tabs = await openTabs(TABS);
      const tabsEach = Math.floor(TABS / (RELEASES.length + 1));
      for (const [index, commit] of RELEASES.entries()) {
        await loadReleasedApp(site, commit, tabs.slice(index * tabsEach, (index + 1) * tabsEach));
      }
      for (const tab of tabs) await tab.restore();
      await tabs[0].login();
      for (const tab of tabs) await tab.reaches({ status: 'authenticated' });

      const refreshesBefore = site.calls('/auth/refresh').length;
      for (let round = 1; round <= rounds; round++) {
        // The tab that asks first tends to win, so each has its turn at that.
        tabs.push(tabs.shift()!);
        const outcome = await runRound(site, tabs);
        expect(outcome, `round ${round}`).toEqual({ refreshes: 1, reuses: 0, failures: [] });
      }

      for (const tab of tabs) expect(await tab.seen()).toMatchObject({ ends: [], errors: [] });
      for (const commit of RELEASES) {
        const posts = site.calls('/notes/race').filter((post) => releaseOf(post) === commit);
        expect(posts).toHaveLength(rounds * tabsEach * 2);
      }
      const byReleased = site.calls('/auth/refresh').slice(refreshesBefore).filter(releaseOf);
      report(
        `${name}, ${mode}, mixed releases: ${rounds} rounds, ${byReleased.length} won by a released tab, ${site.counts.reuses} reused tokens`,
      );
    },
  );

  // The control: it shows that the race above is one that can be lost.
  const controls = process.env.RACE_ROUNDS ? Object.keys(MODES) : ['localStorage'];
  it.for(controls)('lose the session with coordination off: %s', { timeout }, async (mode) => {
    const without = ['locks', 'indexedDB', 'BroadcastChannel'];
    const { site, openTabs } = await visit({ ...MODES[mode], without });
    const tabs = await openTabs(TABS);
    const rounds = 20;

    let lost = 0;
    for (let round = 1; round <= rounds; round++) {
      await signInWithoutNews(tabs, `user ${round}`);
      if ((await runRound(site, tabs)).reuses) lost++;
      if (lost && !process.env.RACE_ROUNDS) break;
    }

    report(`${name}, ${mode}, coordination off: ${lost} of ${rounds} rounds lost`);
    expect(lost).toBeGreaterThan(0);
  });
});
