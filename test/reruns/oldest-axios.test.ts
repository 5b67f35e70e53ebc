import { expect, it } from 'vitest';
import { rerun } from './rerun.js';

it('passes its scenarios on the oldest axios that it supports', { timeout: 300_000 }, async () => {
  const tests = await rerun('oldest-axios', 'test/client/');
  // That axios has no fetch adapter. A pattern that is too wide would leave out many others too.
  const others = tests.filter(({ fullName }) => !/\(fetch|fetch adapter/.test(fullName));
  const passed = others.filter(({ status }) => status === 'passed');
  expect(passed.length / others.length).toBeGreaterThan(0.98);
});
