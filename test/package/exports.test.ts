// What the simplest resolvers make of package.json. test/installs has the real tools.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';

const read = (folder) => JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
const { exports, files } = read('.');
const ENTRIES = ['.', './react', './vue', './msw', './server', './dpop'];
const nameOf = (entry) => entry.slice(2) || 'index';

const CONDITIONS = ['import', 'require', 'browser', 'production', 'development', 'node', 'module'];
const EVERY_SET = CONDITIONS.reduce(
  (sets, one) => [...sets, ...sets.map((set) => [...set, one])],
  [[]],
);

/** As Vite does up to version 7, it takes the first condition that matches, and never backs out. */
function resolveBy(conditions, target) {
  if (typeof target !== 'object') return target;
  const first = Object.keys(target).find((key) => key === 'default' || conditions.includes(key));
  return resolveBy(conditions, target[first]);
}

function fileFor(entry, conditions) {
  const has = (condition) => conditions.includes(condition);
  if (has('require') && !has('import')) return `./dist/${nameOf(entry)}.cjs`;
  if (entry === '.' && ['import', 'browser', 'production'].every(has)) {
    return './dist/index.production.js';
  }
  return `./dist/${nameOf(entry)}.js`;
}

it('has no entry that is not tried here', () => {
  expect(Object.keys(exports)).toEqual([...ENTRIES, './worker.js', './package.json']);
});

describe.each(ENTRIES)('%s', (entry) => {
  it('resolves under every set of conditions', () => {
    for (const set of EVERY_SET) {
      const file = resolveBy(set, exports[entry]);
      expect([file, existsSync(file)], set.join()).toEqual([fileFor(entry, set), true]);
    }
  });

  it('resolves where no exports are read', () => {
    const { main, module, types } = read(entry);
    expect([main, module, types].map((path) => join(entry, path))).toEqual(
      ['cjs', 'js', 'd.ts'].map((extension) => join('dist', `${nameOf(entry)}.${extension}`)),
    );
    expect(files).toContain(entry.slice(2) || 'dist');
  });
});

it('has the worker where no exports are read', () => {
  expect(readFileSync('worker.js', 'utf8')).toBe(readFileSync('dist/worker.js', 'utf8'));
  expect(files).toContain('worker.js');
});
