// Runs the tests of leaks on an axios between the oldest and the newest. From 1.7 to 1.17, the fetch
// adapter wraps each error in another, which holds the request's config too.
import { mergeConfig } from 'vitest/config';
import quick from '../mutants.config.js';

/**
 * These look into the hidden fields of a cause. Here the cause is axios's own first error, whose
 * `request` is hidden like any error's. leaks/in-causes.test.ts has the same cases, as a log shows them.
 */
const READS_HIDDEN_FIELDS =
  'what is logged .*\\(fetch\\) after a (500|second 401|failed stream download)$';

export default mergeConfig(quick, {
  resolve: { alias: [{ find: /^axios$/, replacement: 'axios-middle' }] },
  test: { testNamePattern: new RegExp(`^(?!${READS_HIDDEN_FIELDS})`), testTimeout: 30_000 },
});
