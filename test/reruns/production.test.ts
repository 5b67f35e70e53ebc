import { expect, it } from 'vitest';
import { rerun } from './rerun.js';

it('passes its scenarios in the production build', { timeout: 300_000 }, async () => {
  const tests = await rerun('production', '--tagsFilter=!full-build');
  const passed = tests.filter(({ status }) => status === 'passed');
  expect(passed.length).toBeGreaterThan(1500);
  // A tag on too wide a `describe` would leave out many.
  expect(passed.length / tests.length).toBeGreaterThan(0.92);
});
