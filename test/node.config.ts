import { defaultExclude, mergeConfig } from 'vitest/config';
import base from '../vitest.config.js';
import { INTEGRATION } from './folders.js';

const LEFT_OUT =
  'Left out: the browsers, Redis, the real backends, Next.js and the installs. `npm run test:all` adds them.';

export default mergeConfig(base, {
  test: {
    exclude: [...defaultExclude, INTEGRATION],
    // By default one core is left idle.
    maxWorkers: '100%',
    reporters: ['default', { onTestRunEnd: () => console.log(LEFT_OUT) }],
  },
});
