import { setTimeout as delay } from 'node:timers/promises';
import { afterAll, describe, expect, it } from 'vitest';
import { describeInAllEngines } from '../support/browsers.js';
import { visitReloadSite, WORKER } from './support/reload-site.js';
import { useBrowser } from './support/visit.js';

const isMeasuring = !!process.env.RELOAD_ROUNDS;
const ROUNDS = Number(process.env.RELOAD_ROUNDS ?? 1);
if (!Number.isInteger(ROUNDS) || ROUNDS < 1) {
  throw new TypeError('RELOAD_ROUNDS must be a whole number over 0.');
}
const timeout = 120_000 * ROUNDS;

/** How long the server takes to answer a refresh, having spent its token at once. */
const ANSWER_MS = 700;

/**
 * Ten seconds after an origin's last page has gone, WebKit stops the workers of that whole host if none
 * of its pages is open. Earlier tests' origins differ only by their ports, so that time must pass first.
 */
const WEBKIT_WORKER_LIFE_MS = 11_000;

const CURED = {
  localStorage: { store: 'localStorage', ...WORKER },
  cookies: { store: 'cookies', ...WORKER },
  "httpOnly 'refresh'": { httpOnly: 'refresh' },
  "httpOnly 'both'": { httpOnly: 'both' },
};
const UNCURED = {
  localStorage: { store: 'localStorage' },
  cookies: { store: 'cookies' },
  "httpOnly 'refresh'": { httpOnly: 'refresh', ownAdapter: true },
  "httpOnly 'both'": { httpOnly: 'both', ownAdapter: true },
};
const MODES = Object.keys(CURED);
/** One mode for each cure, unless measuring. */
const SOME_MODES = isMeasuring ? MODES : ['localStorage', "httpOnly 'both'"];

/** Each leaves the page in its refresh, and gives the tab of the next one. */
const WAYS = {
  'a reload': async (tab) => (await tab.reload(), tab),
  async 'two reloads'(tab) {
    await tab.reload();
    await tab.hasAsked();
    await tab.reload();
    return tab;
  },
  'a navigation': async (tab) => (await tab.go(`asks=${Math.random()}`), tab),
  async 'a close and a later visit'(tab, scene, answer) {
    await tab.page.close();
    await answer();
    await delay(ANSWER_MS);
    return scene.open('asks');
  },
};

/** Tells what went wrong in one round, if anything did. */
async function playRound(scene, tab, way, user) {
  const { site, config } = scene;
  await tab.login(user);
  const { reuses } = site.counts;
  const held = await scene.refreshOut(tab);
  const due = delay(ANSWER_MS);
  const answer = () => due.then(held.release);
  // Only the note's wait has an end. Any other reply is also kept until the next page has asked,
  // so that a busy machine cannot make the race an easy one.
  const isOnTime = config.httpOnly && !('workerUrl' in config || config.ownAdapter);
  if (isOnTime && !config.forgetsNote) void answer();

  const next = await WAYS[way](tab, scene, answer);
  await next.hasAsked();
  if (config.forgetsNote) await Promise.race([next.firstAnswer(), delay(4 * ANSWER_MS)]);
  await answer();
  const outcome = { user: await next.firstAnswer(), reuses: site.counts.reuses - reuses };
  const isKept = outcome.user === user && !outcome.reuses;
  return { next, loss: isKept ? undefined : outcome };
}

describeInAllEngines('a page that is left during a refresh', (name) => {
  const visit = useBrowser(name);
  /** For each mode, the sessions lost by each way of leaving. */
  const tally: Record<string, Record<string, number>> = {};

  afterAll(() => {
    if (!isMeasuring) return;
    const rows = Object.entries(tally).map(([label, byWay]) => {
      const cells = Object.entries(byWay).map(([way, lost]) => `${way}: ${lost}`);
      const lost = Object.values(byWay).reduce((sum, count) => sum + count);
      return `${name} | ${label} | ${lost} of ${cells.length * ROUNDS} lost (${cells.join(', ')})\n`;
    });
    process.stdout.write(rows.join(''));
  });

  async function losses(label, config, way, prepare?) {
    const scene = await visitReloadSite(visit, config);
    let tab = await scene.open();
    if (name === 'webkit' && config.workerUrl && way === 'a close and a later visit') {
      await delay(WEBKIT_WORKER_LIFE_MS);
    }
    const afterRound = await prepare?.(scene, tab);
    const lost: unknown[] = [];
    for (let round = 1; round <= ROUNDS; round++) {
      const { next, loss } = await playRound(scene, tab, way, `user ${round}`);
      if (loss) lost.push(loss);
      else expect(await next.seen()).toEqual({ ends: [], errors: [], warnings: [] });
      await afterRound?.(next, `user ${round}`);
      tab = next;
    }
    (tally[label] ??= {})[way] = lost.length;
    return lost;
  }

  describe.each(MODES)('%s', { timeout }, (mode) => {
    const ways = SOME_MODES.includes(mode) ? Object.keys(WAYS) : ['a reload'];
    it.each(ways)('keeps its session through %s', async (way) => {
      expect(await losses(mode, CURED[mode], way)).toEqual([]);
    });

    // The control: it shows that these races can be lost.
    it.each(isMeasuring ? ways : ['a reload'])(
      'loses it through %s with the cure off',
      async (way) => {
        expect(await losses(`${mode}, cure off`, UNCURED[mode], way)).not.toEqual([]);
      },
    );
  });

  describe.each(SOME_MODES)('%s keeps its session', { timeout }, (mode) => {
    it('with the API on another origin', async () => {
      const config = { ...CURED[mode], elsewhere: true };
      expect(await losses(`${mode}, another origin`, config, 'a reload')).toEqual([]);
    });

    it('with a second tab that waits for the same refresh', async () => {
      async function openSecondTab(scene) {
        const second = await scene.open();
        const { refreshOut } = scene;
        scene.refreshOut = async (tab) => {
          const held = await refreshOut(tab);
          await second.startRefresh();
          return held;
        };
        return async (_, user) => expect(await second.whoAmI()).toBe(user);
      }
      const label = `${mode}, a second tab`;
      expect(await losses(label, CURED[mode], 'a reload', openSecondTab)).toEqual([]);
    });

    it("beside the app's own service worker, which keeps the page", async () => {
      async function installAppWorker(_, tab) {
        await tab.installAppWorker();
        const controller = () => navigator.serviceWorker.controller?.scriptURL;
        return async (next) => expect(await next.run(controller)).toMatch(/\/app-worker\.js$/);
      }
      const label = `${mode}, an app's worker`;
      expect(await losses(label, CURED[mode], 'a reload', installAppWorker)).toEqual([]);
    });
  });

  it.for(isMeasuring ? ['refresh', 'both'] : ['refresh'])(
    "httpOnly '%s' keeps it through the worker too",
    { timeout },
    async (httpOnly) => {
      const label = `httpOnly '${httpOnly}', by the worker`;
      expect(await losses(label, { httpOnly, ...WORKER }, 'a reload')).toEqual([]);
    },
  );

  describe.each(['mirrored', 'remembered', 'notRemembered', 'sessionStorage'])(
    '%s',
    { timeout },
    (store) => {
      it.each(isMeasuring ? ['a reload', 'two reloads', 'a navigation'] : ['a reload'])(
        'keeps its session through %s',
        async (way) => expect(await losses(store, { store, ...WORKER }, way)).toEqual([]),
      );
    },
  );

  it('keepalive loses it without the note', { timeout }, async () => {
    const config = { httpOnly: 'refresh', forgetsNote: true };
    expect(await losses("httpOnly 'refresh', no note", config, 'a reload')).not.toEqual([]);
  });
});
