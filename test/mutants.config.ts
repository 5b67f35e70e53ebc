import { relative } from 'node:path';
import { defineConfig } from 'vitest/config';
import { BaseSequencer, type TestSpecification } from 'vitest/node';
import base from '../vitest.config.js';
import { QUICK } from './folders.js';

const lastFailedIn = new Map<string, number>();
let run = 0;

/** A file that has lately killed a mutant is likely to kill its neighbour, which ends that run. */
class LatestFailureFirst extends BaseSequencer {
  async sort(files: TestSpecification[]) {
    const { cache, config } = this.ctx;
    run++;
    for (const { moduleId } of files) {
      const result = cache.getFileTestResults(`:${relative(config.root, moduleId)}`);
      if (result?.failed) lastFailedIn.set(moduleId, run);
    }
    const rank = ({ moduleId }) => lastFailedIn.get(moduleId) ?? 0;
    return (await super.sort(files)).sort((a, b) => rank(b) - rank(a));
  }
}

export default defineConfig({
  ...base,
  test: {
    ...base.test,
    include: QUICK,
    // Loading axios anew for each file would take longer than its tests.
    isolate: false,
    setupFiles: ['test/support/shared-process.ts'],
    sequence: { sequencer: LatestFailureFirst },
    testTimeout: 4000,
  },
});
