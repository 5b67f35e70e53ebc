// The rules for src/ that this project enforces by itself.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Linter } from 'eslint';
import { parser } from 'typescript-eslint';
import { describe, expect, it } from 'vitest';
import { noImportCycles } from '../../scripts/no-import-cycles.mjs';
import { scratchFolder } from '../support/commands.js';

/** Writes some files, and gives what the rule says of the one named `a`. */
function lint(files) {
  const cwd = scratchFolder();
  for (const name in files) writeFileSync(join(cwd, `${name}.ts`), files[name]);
  const config = {
    files: ['*.ts'],
    languageOptions: { parser },
    plugins: { own: { rules: { rule: noImportCycles } } },
    rules: { 'own/rule': 'error' },
  };
  const problems = new Linter({ cwd }).verify(files.a, config, join(cwd, 'a.ts'));
  return problems.map(({ message }) => message);
}

describe('the rule against circles of imports', () => {
  it.each([
    "import { b } from './b.js';",
    "import type { B } from './b.js';",
    "export { b } from './b.js';",
    "export * from './b.js';",
  ])('names each file of one that starts with %s', (a) => {
    const files = { a, b: "import './c.js';", c: "import type { A } from './a.js';" };
    expect(lint(files)).toEqual(['Imports run in a circle: b.ts > c.ts > a.ts.']);
  });

  it('allows two ways to one file, and a package with the name of a file', () => {
    const files = { a: "import './b.js'; import './c.js';", b: "import './c.js';" };
    expect(lint({ ...files, c: "import 'a.js';" })).toEqual([]);
  });

  it('blames no file that only leads to one', () => {
    const files = { a: "import './b.js';", b: "import './c.js';", c: "import './b.js';" };
    expect(lint(files)).toEqual([]);
  });
});

it('gives each exported type a name of its own', () => {
  const names = readdirSync('src', { recursive: true, encoding: 'utf8' })
    .filter((path) => path.endsWith('.ts'))
    .map((path) => readFileSync(join('src', path), 'utf8'))
    .flatMap((source) => source.match(/(?<=^export (interface|type|class) )\w+/gm) ?? []);
  expect(names).toContain('AuthClient');
  expect(names.filter((name, index) => names.indexOf(name) !== index)).toEqual([]);
});
