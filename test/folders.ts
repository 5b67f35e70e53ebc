/** The tests that need more than Node, or take long. They run in `npm run test:integration`. */
export const INTEGRATION = 'test/{browser,redis,servers,installs,reruns}/**/*.test.{ts,tsx}';

/** The quick tests that run src/ itself, and leave nothing behind in a process that they share. */
export const QUICK = [
  'test/{client,stores,tabs,copies,mirror,react,vue,dpop,worker}/**/*.test.{ts,tsx}',
  // Those three wait out retries in real time.
  'test/msw/!(client|jsdom|recipes).test.ts',
  'test/server/*.test.ts',
  'test/model/regressions.test.ts',
];
