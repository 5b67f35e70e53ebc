import { expect, it } from 'vitest';
import { run } from '../support/commands.js';

it('leaks nothing on axios 1.13, with the fetch adapter too', { timeout: 300_000 }, async () => {
  const vitest = ['node_modules/vitest/vitest.mjs', 'run', '--reporter=json'];
  const config = ['--config', 'test/package/middle-axios.config.ts'];
  const report = JSON.parse(await run('.', process.execPath, ...vitest, ...config, 'client/leaks'));
  const names = report.testResults.flatMap((file) => file.assertionResults.map((t) => t.fullName));
  expect(names).toContainEqual(expect.stringContaining('(fetch)'));
  expect(report.numTotalTests - report.numPassedTests).toBe(3); // those that the config names
});
