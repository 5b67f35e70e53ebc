import { expect, it } from 'vitest';
import { rerun } from './rerun.js';

it('leaks nothing on axios 1.13, with the fetch adapter too', { timeout: 300_000 }, async () => {
  const tests = await rerun('middle-axios', 'test/client/leaks/');
  const names = tests.map(({ fullName }) => fullName);
  expect(names).toContainEqual(expect.stringContaining('(fetch)'));
  expect(tests.filter(({ status }) => status !== 'passed')).toHaveLength(3); // those that the config names
});
