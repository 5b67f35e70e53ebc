import { defineConfig } from 'vitest/config';
import base from '../vitest.config.js';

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
    testTimeout: 4000,
  },
});
