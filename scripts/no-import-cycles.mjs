// An ESLint rule. The published ones pass over imports of types, which tangle a reader just as much.
import { existsSync, readFileSync } from 'node:fs';
import { dirname, relative, resolve } from 'node:path';
import ts from 'typescript';

const targetOf = (file, specifier) =>
  specifier.startsWith('.') && resolve(dirname(file), specifier.replace(/\.js$/, '.ts'));

function importsOf(file) {
  if (!existsSync(file)) return [];
  const { importedFiles } = ts.preProcessFile(readFileSync(file, 'utf8'));
  return importedFiles.map(({ fileName }) => targetOf(file, fileName)).filter(Boolean);
}

/** The files from `file` to `goal`, if its imports lead there. */
function pathTo(goal, file, seen) {
  if (file === goal) return [file];
  if (seen.has(file)) return undefined;
  seen.add(file);
  for (const next of importsOf(file)) {
    const path = pathTo(goal, next, seen);
    if (path) return [file, ...path];
  }
  return undefined;
}

export const noImportCycles = {
  create(context) {
    const seen = new Set();
    return {
      'ImportDeclaration, ExportNamedDeclaration[source], ExportAllDeclaration'({ source }) {
        const target = targetOf(context.filename, source.value);
        const path = target && pathTo(context.filename, target, seen);
        const files = path && path.map((file) => relative(context.cwd, file)).join(' > ');
        if (path) context.report({ node: source, message: `Imports run in a circle: ${files}.` });
      },
    };
  },
};
