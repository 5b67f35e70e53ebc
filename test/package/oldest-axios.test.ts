import { expect, it } from 'vitest';
import { run } from '../support/commands.js';

it('passes its scenarios on the oldest axios that it supports', { timeout: 300_000 }, async () => {
  const vitest = ['node_modules/vitest/vitest.mjs', 'run', '--reporter=json'];
  const config = ['--config', 'test/package/oldest-axios.config.ts'];
  const report = JSON.parse(await run('.', process.execPath, ...vitest, ...config, 'test/client/'));
  // Some are left out, as they need a newer axios. A pattern that is too wide would leave out more.
  expect(report.numPassedTests / report.numTotalTests).toBeGreaterThan(0.95);
});
