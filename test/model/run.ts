import fc from 'fast-check';
import { expect, test } from 'vitest';
import { inBrowser, play, report } from './play.js';

const SEED = Number(process.env.SEED ?? 1);

/** @param states A run that passes proves little unless it has been in each of these. */
export function testSchedules(title, schedules, usualCount, states) {
  const numRuns = Number(process.env.SCHEDULES ?? usualCount);
  const timeout = 60_000 + numRuns * 100;

  test(`the four promises hold in ${numRuns} schedules ${title}`, { timeout }, async () => {
    const counts: Record<string, number> = {};
    const promisesHold = fc.asyncProperty(schedules, async (schedule) => {
      const world = await play(schedule);
      for (const state of world.reached) counts[state] = (counts[state] ?? 0) + 1;
      if (world.violations.length) throw new Error(report(world));
    });

    await inBrowser(() => fc.assert(promisesHold, { numRuns, seed: SEED, unbiased: true }));

    if (process.env.SCHEDULES) console.table(Object.fromEntries(Object.entries(counts).sort()));
    expect(states.filter((state) => !counts[state])).toEqual([]);
  });
}
