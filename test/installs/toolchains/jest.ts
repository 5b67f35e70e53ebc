import { describe, expect, it } from 'vitest';
import { run } from '../../support/commands.js';

/** Jest 27, which Create React App has, reads no `exports`. */
export function describeJest(app) {
  describe('the main and React entries, under jsdom', { timeout: 120_000 }, () => {
    it.each([
      [27, 'require'],
      [29, 'require'],
      [29, 'import'],
      [30, 'require'],
      [30, 'import'],
    ])('work in Jest %i by %s', async (version, load) => {
      const config = {
        rootDir: 'jest',
        testMatch: [`**/by-${load}.spec.*`],
        testEnvironment: `jest-environment-jsdom-${version}`,
        moduleFileExtensions: ['js', 'cjs', 'mjs', 'json'],
        transform: {},
        cacheDirectory: `${app}/node_modules/.cache/jest`,
      };
      const report = await run(
        app,
        process.execPath,
        ...(load === 'import' ? ['--experimental-vm-modules'] : []),
        `node_modules/jest-${version}/bin/jest.js`,
        ...['--json', '--no-watchman', '--config', JSON.stringify(config)],
      );
      expect(JSON.parse(report)).toMatchObject({ success: true, numPassedTests: 1 });
    });
  });
}
