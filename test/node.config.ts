import { defaultExclude, defineConfig } from 'vitest/config';
import base from '../vitest.config.js';
import { INTEGRATION, QUICK } from './folders.js';

const LEFT_OUT =
  'Left out: the browsers, Redis, the real backends, Next.js, the installs and the reruns. `npm run test:all` adds them.';

const project = (test) => ({ ...base, test: { ...base.test, ...test } });

export default defineConfig({
  test: {
    projects: [
      // Loading axios and src/ anew for each of these files would take longer than its tests.
      project({
        name: 'shared',
        include: QUICK,
        isolate: false,
        setupFiles: ['test/support/shared-process.ts'],
      }),
      project({ name: 'alone', exclude: [...defaultExclude, INTEGRATION, ...QUICK] }),
    ],
    // By default one core is left idle.
    maxWorkers: '100%',
    reporters: ['default', { onTestRunEnd: () => console.log(LEFT_OUT) }],
  },
});
