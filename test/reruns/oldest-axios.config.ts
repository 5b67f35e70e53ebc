// Runs the scenarios on the oldest axios that the package supports.
import { mergeConfig } from 'vitest/config';
import quick from '../mutants.config.js';

/** Words in the names of the tests that need something newer of axios itself. */
const NEEDS_NEWER_AXIOS = [
  ...['\\(fetch', 'fetch adapter', 'web stream', 'fetch that env names'], // the fetch adapter
  'an absolute URL under the baseURL', // allowAbsoluteUrls
  "the instance's sensitive headers", // sensitiveHeaders
  'ten waiters with their own 401', // error.status
];

export default mergeConfig(quick, {
  resolve: { alias: [{ find: /^axios$/, replacement: 'axios-oldest' }] },
  test: {
    testNamePattern: new RegExp(`^(?!.*(${NEEDS_NEWER_AXIOS.join('|')}))`),
    testTimeout: 30_000,
  },
});
