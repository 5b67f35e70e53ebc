import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { useVirtualTime } from '../../server/peers-support.js';
import { RELEASED } from './builds.js';
import { schedules } from './schedules.js';
import { play } from './world.js';

const SCHEDULES = Number(process.env.SCHEDULES ?? 60);
const SEED = Number(process.env.SEED ?? 1);

/** A run that passes proves little unless it has been in each of these states. */
const STATES = [
  ...['served', 'busy', 'unreachable', 'slower than its lease'].map((it) => `a refresh is ${it}`),
  ...['refuses', 'stalls', 'loses commands', 'loses replies', 'restarts'].map(
    (it) => `Redis ${it}`,
  ),
  ...['lands', 'is lost', 'is late'].map((it) => `a new cookie ${it}`),
  ...['a page', 'ERR_REFRESH_FAILED', 'ERR_SESSION_EXPIRED', 'ERR_SESSION_CHANGED'].map(
    (it) => `a request ends in ${it}`,
  ),
  ...['new', ...RELEASED].map((it) => `a ${it} replica refreshes`),
  'a spent token arrives',
  'a token skips a generation',
  'a token rotates while Redis fails',
  'a logout overtakes a refresh',
  'a logout revokes the newest token',
];

/** Delays between retries are random, and must be the same each time that a schedule is played. */
function seededRandom() {
  let state = 1;
  return () => (state = (state * 48_271) % 2_147_483_647) / 2_147_483_647;
}

test(
  `replicas spend each token once, and sign nobody out, in ${SCHEDULES} schedules`,
  { timeout: 60_000 + SCHEDULES * 500 },
  async () => {
    useVirtualTime();
    const random = vi.spyOn(Math, 'random');
    const counts: Record<string, number> = {};
    const promisesHold = fc.asyncProperty(schedules, async (schedule) => {
      vi.setSystemTime(1_800_000_000_000);
      random.mockReset().mockImplementation(seededRandom());
      const { violations, reached } = await play(schedule);
      for (const state of reached) counts[state] = (counts[state] ?? 0) + 1;
      if (violations.length) throw new Error(violations.join('\n'));
    });
    await fc.assert(promisesHold, { numRuns: SCHEDULES, seed: SEED, unbiased: true });

    if (process.env.SCHEDULES) console.table(Object.fromEntries(Object.entries(counts).sort()));
    expect(STATES.filter((state) => !counts[state])).toEqual([]);
  },
);
