import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { useVirtualTime } from '../../server/peers-support.js';
import { RELEASED } from './builds.js';
import { OUTAGES, REDIS_OUTAGES, schedules } from './stored/schedules.js';
import { play } from './stored/world.js';

const SCHEDULES = Number(process.env.SCHEDULES ?? 90);
const SEED = Number(process.env.SEED ?? 1);

/** A run that passes proves little unless it has been in each of these states. */
const STATES = [
  ...OUTAGES.map((how) => `the store ${how}`),
  ...REDIS_OUTAGES.map((how) => `Redis ${how}`),
  'Redis fails during a refresh',
  ...['a page', 'ERR_STORE_FAILED', 'ERR_REFRESH_FAILED'].map((it) => `a request ends in ${it}`),
  ...['new', ...RELEASED].map((name) => `a ${name} replica serves`),
  ...['/renewing', '/rotating'].map((path) => `${path} is served`),
  'a refresh presents a token that a response has replaced',
  'an edit crosses a response that rotates',
  'an edit is refused for want of the store',
  'an edit lasts',
  'a move crosses a change of role',
  'a late write puts a spent token back, outside the gap',
  ...['lock', 'redis'].map((by) => `a logout overtakes a refresh, by ${by}`),
  'a logout revokes the newest token',
  'logoutRoute meets a brief outage',
];

test(
  `stored sessions are neither lost nor revived in ${SCHEDULES} schedules`,
  { timeout: 60_000 + SCHEDULES * 500 },
  async () => {
    useVirtualTime();
    // Replicas would not share what one process notes of a logout.
    const ENDED = Symbol.for('axios-auth-client.ended');
    globalThis[ENDED] = { add: () => new Set(), has: () => false };
    onTestFinished(() => void delete globalThis[ENDED]);
    const random = vi.spyOn(Math, 'random');
    const counts: Record<string, number> = {};
    const holds = fc.asyncProperty(schedules, async (schedule) => {
      let seed = 1;
      vi.setSystemTime(1_800_000_000_000);
      random
        .mockReset()
        .mockImplementation(() => (seed = (seed * 48_271) % 2_147_483_647) / 2_147_483_647);
      const { violations, reached, trace } = await play(schedule);
      for (const state of reached) counts[state] = (counts[state] ?? 0) + 1;
      if (violations.length) throw new Error([...violations, ...trace].join('\n'));
    });
    await fc.assert(holds, { numRuns: SCHEDULES, seed: SEED, unbiased: true });

    if (process.env.SCHEDULES) console.table(Object.fromEntries(Object.entries(counts).sort()));
    expect(STATES.filter((state) => !counts[state])).toEqual([]);
  },
);
