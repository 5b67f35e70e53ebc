import { relative } from 'node:path';
import { defineConfig } from 'vitest/config';
import { BaseSequencer, type TestSpecification } from 'vitest/node';
import base from '../vitest.config.js';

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

// The tests that run src/ itself and are quick. The others run the built package, or real servers.
export default defineConfig({
  ...base,
  test: {
    ...base.test,
    include: [
      'test/{client,stores,tabs,msw,react,dpop,worker}/**/*.test.{ts,tsx}',
      'test/server/*.test.ts',
      'test/model/regressions.test.ts',
    ],
    // These wait out retries in real time.
    exclude: ['test/msw/{client,jsdom,recipes}.test.ts'],
    // Loading axios anew for each file would take longer than its tests.
    isolate: false,
    setupFiles: ['test/support/shared-process.ts'],
    sequence: { sequencer: LatestFailureFirst },
    testTimeout: 4000,
  },
});
