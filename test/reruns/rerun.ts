import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { run, scratchFolder } from '../support/commands.js';

/** Runs tests under a config of this folder, and lists them. It rejects if one fails. */
export async function rerun(config, ...filters) {
  const report = join(scratchFolder(), 'report.json');
  await run(
    '.',
    process.execPath,
    ...['node_modules/vitest/vitest.mjs', 'run', `--config=test/reruns/${config}.config.ts`],
    ...['--reporter=dot', '--reporter=json', `--outputFile=${report}`],
    ...filters,
  );
  const { testResults } = JSON.parse(readFileSync(report, 'utf8'));
  return testResults.flatMap((file) => file.assertionResults);
}
