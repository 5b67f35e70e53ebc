// The build shortens these properties in the main entry alone, so nothing else may know them.
import { readdirSync, readFileSync } from 'node:fs';
import { build, transform } from 'esbuild';
import ts from 'typescript';
import { expect, it } from 'vitest';
import { PRIVATE_NAMES } from '../../scripts/private-names.mjs';

const privateAmong = (names) => PRIVATE_NAMES.filter((name) => names.includes(name));

/** The properties and methods that a file's types and classes declare. */
function membersIn(path) {
  const names = [];
  function visit(node) {
    if (ts.isTypeElement(node) || ts.isClassElement(node)) names.push((node.name as any)?.text);
    ts.forEachChild(node, visit);
  }
  visit(ts.createSourceFile(path, readFileSync(path, 'utf8'), ts.ScriptTarget.Latest));
  return names;
}

it.each([
  'types',
  'events',
  'auth-error',
  'host',
  'record/format',
  'peers/port',
  'transport/outgoing',
  'worker/protocol',
])('leaves alone what the app, a store or another release sees in %s.ts', (name) => {
  // Only this build's own tabs have that part of the port.
  const members = membersIn(`src/${name}.ts`).filter((member) => member !== 'explainsRemoval');
  expect([members.length > 0, privateAmong(members)]).toEqual([true, []]);
});

it('leaves alone what the other entries use of a client', async () => {
  // A service has no client, and brings its own copy of each part.
  const contents = [
    "export { createServerAuth, createServerPeers } from './dist/server.js';",
    ...['dpop', 'react', 'vue', 'msw'].map((name) => `export * from './dist/${name}.js';`),
  ].join('');
  const options = { bundle: true, write: false, format: 'esm', packages: 'external' } as const;
  const { outputFiles } = await build({ ...options, stdin: { contents, resolveDir: '.' } });
  const { mangleCache } = await transform(outputFiles[0].text, {
    mangleProps: /./,
    mangleCache: {},
  });
  expect(Object.keys(mangleCache)).toContain('mayWrite');
  expect(privateAmong(Object.keys(mangleCache))).toEqual([]);
});

it('shortens no name that is also spelt as a string', () => {
  const strings = readFileSync('dist/index.production.js', 'utf8').match(/(?<=")\w+(?=")/g);
  expect(strings).toContain('expired');
  expect(privateAmong(strings)).toEqual([]);
});

it("shortens no name that is read from the platform's objects, or from outside data", () => {
  const paths = readdirSync('src', { recursive: true, encoding: 'utf8' })
    .filter((path) => path.endsWith('.ts') && !/^(server|dpop|react|vue|msw|ui)/.test(path))
    .map((path) => `src/${path}`);
  const { config } = ts.readConfigFile('tsconfig.json', ts.sys.readFile);
  const program = ts.createProgram(
    paths,
    ts.parseJsonConfigFileContent(config, ts.sys, '.').options,
  );
  const checker = program.getTypeChecker();
  const [own, foreign] = [[], []];

  function visit(node) {
    const owner = ts.isPropertyAccessExpression(node)
      ? node.expression
      : ts.isBindingElement(node) && ts.isObjectBindingPattern(node.parent) && node.parent;
    const name = owner && (node.propertyName ?? node.name).text;
    if (PRIVATE_NAMES.includes(name)) {
      const type = checker.getTypeAtLocation(owner).getNonNullableType();
      const file = type.getProperty(name)?.declarations?.[0]?.getSourceFile().fileName;
      (file && !file.includes('node_modules') ? own : foreign).push(name);
    }
    ts.forEachChild(node, visit);
  }
  for (const path of paths) visit(program.getSourceFile(path));
  expect({ foreign, used: privateAmong(own) }).toEqual({ foreign: [], used: PRIVATE_NAMES });
});
