import { readdirSync, readFileSync } from 'node:fs';
import ts from 'typescript';
import { expect, it } from 'vitest';

const ENTRIES = ['index', 'react', 'msw', 'server', 'dpop'];

function statementsOf(file) {
  const text = readFileSync(`dist/${file}`, 'utf8');
  const source = ts.createSourceFile(file, text, ts.ScriptTarget.Latest, true);
  return [...source.statements];
}

function exportsOf(entry) {
  const clauses = statementsOf(`${entry}.d.ts`).filter(ts.isExportDeclaration);
  return clauses.flatMap(({ exportClause }: any) =>
    exportClause.elements.map(({ name }) => name.text),
  );
}

const declarations = () =>
  readdirSync('dist')
    .filter((file) => file.endsWith('.d.ts'))
    .flatMap(statementsOf)
    .filter((node) => !ts.isImportDeclaration(node) && !ts.isExportDeclaration(node));

// A released name is supported for good: the snapshot may gain lines, and must not lose any.
it('keeps the public names and their types', async () => {
  const printer = ts.createPrinter({ removeComments: true });
  const names = ENTRIES.map((entry) => `// ${entry}\n${exportsOf(entry).sort().join('\n')}`);
  const types = declarations().map((node) =>
    printer.printNode(ts.EmitHint.Unspecified, node, node.getSourceFile()),
  );
  await expect(`${[...names, ...types.sort()].join('\n\n')}\n`).toMatchFileSnapshot(
    'public-types.txt',
  );
});

it('has a doc comment on every public name', () => {
  const documented = declarations()
    .filter((node: any) => node.jsDoc)
    .map((node: any) => node.name?.text);
  expect(ENTRIES.flatMap(exportsOf).filter((name) => !documented.includes(name))).toEqual([]);
});
