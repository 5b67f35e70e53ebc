// Runs the scenarios on the built files that a bundler picks for production.
import { readdirSync, readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { defineConfig } from 'vitest/config';
import quick from '../mutants.config.js';

const { exports } = JSON.parse(readFileSync('package.json', 'utf8'));
const CONDITIONS = ['browser', 'production', 'import', 'default'];

function pick(target) {
  if (typeof target !== 'object') return target;
  const matching = Object.keys(target).filter((condition) => CONDITIONS.includes(condition));
  return matching.map((condition) => pick(target[condition])).find(Boolean);
}

const alias = Object.entries(exports).map(([path, target]) => ({
  find: new RegExp(`^axios-auth-client${path.slice(1)}$`),
  replacement: resolve(pick(target)),
}));

/** A test that imports from src/ tries a part alone, which no build exports. */
const include = readdirSync('test', { recursive: true, encoding: 'utf8' })
  .map((path) => `test/${path.replaceAll('\\', '/')}`)
  .filter((path) => /^test\/(client|stores|tabs|worker|dpop|react|vue)\/.*\.test\.tsx?$/.test(path))
  .filter((path) => !readFileSync(path, 'utf8').includes('../src/'));

export default defineConfig({
  resolve: { alias },
  test: {
    ...quick.test,
    include,
    setupFiles: [...quick.test.setupFiles, 'test/reruns/production.setup.ts'],
    testTimeout: 30_000,
  },
});
