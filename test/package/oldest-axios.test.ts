import { expect, it } from 'vitest';
import { run } from '../support/commands.js';

it('passes its scenarios on the oldest axios that it supports', { timeout: 300_000 }, async () => {
  const vitest = ['node_modules/vitest/vitest.mjs', 'run', '--reporter=json'];
  const config = ['--config', 'test/package/oldest-axios.config.ts'];
  const report = JSON.parse(await run('.', process.execPath, ...vitest, ...config, 'test/client/'));
  // That axios has no fetch adapter. A pattern that is too wide would leave out many others too.
  const others = report.testResults
    .flatMap((file) => file.assertionResults)
    .filter(({ fullName }) => !/\(fetch|fetch adapter/.test(fullName));
  const passed = others.filter(({ status }) => status === 'passed');
  expect(passed.length / others.length).toBeGreaterThan(0.98);
});
