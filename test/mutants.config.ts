import { relative } from 'node:path';
import { defineConfig } from 'vitest/config';
import { BaseSequencer, type TestSpecification } from 'vitest/node';
import base from '../vitest.config.js';
import { QUICK } from './folders.js';

/** A third of the time that a survivor takes, and they say little of the core. */
const LOAD_AND_PROXY = process.env.ALL_TESTS ? [] : ['test/server/{overload,forward*}.test.ts'];

const lastFailedIn = new Map<string, number>();
let run = 0;

/**
 * A file that has lately killed a mutant is likely to kill its neighbour, which ends that run. The
 * others follow, the quickest first.
 */
class LatestFailureFirst extends BaseSequencer {
  async sort(files: TestSpecification[]) {
    const { cache, config } = this.ctx;
    run++;
    const resultOf = ({ moduleId }) =>
      cache.getFileTestResults(`:${relative(config.root, moduleId)}`);
    for (const file of files) if (resultOf(file)?.failed) lastFailedIn.set(file.moduleId, run);
    const rank = ({ moduleId }) => lastFailedIn.get(moduleId) ?? 0;
    const ms = (file) => resultOf(file)?.duration ?? 0;
    return [...files].sort((a, b) => rank(b) - rank(a) || ms(a) - ms(b));
  }
}

export default defineConfig({
  ...base,
  test: {
    ...base.test,
    include: QUICK,
    exclude: LOAD_AND_PROXY,
    // Loading axios anew for each file would take longer than its tests.
    isolate: false,
    setupFiles: ['test/support/shared-process.ts'],
    sequence: { sequencer: LatestFailureFirst },
    testTimeout: 4000,
  },
});
