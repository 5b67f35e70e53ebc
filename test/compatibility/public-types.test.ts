import { readdirSync, readFileSync } from 'node:fs';
import ts from 'typescript';
import { expect, it } from 'vitest';

const ENTRIES = ['index', 'react', 'vue', 'msw', 'server', 'dpop'];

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

// The names of 0.2.0, where an example is welcome but not required.
const RELEASED = `
  AuthClient AuthClientOptions AuthError AuthErrorCode AuthState ResponseView SessionCall
  StoredSession TokenStore createCookieStore createLocalStorageStore createMemoryStore
  createSessionStorageStore createStorageStore isAuthError createAuthFetch
  refresh revoke store httpOnly origins headers shouldRefresh shouldEndSession tokensFromResponse
  autoRefresh refreshAheadMs refreshTimeoutMs sessionKey onSessionEnd onError
  status isRefreshing claims expiresAt error
  axios setSession restore getAccessToken logout getState subscribe attach dispose
  tokenUrl revokeUrl clientId params`.split(/\s+/);

it('has an example for every newer name, option and method', () => {
  const named = (names) => declarations().filter((node: any) => names.includes(node.name?.text));
  const members = named(['AuthClient', 'AuthClientOptions', 'AuthState', 'OAuth2Options', 'Dpop']);
  const without = [
    ...named(ENTRIES.flatMap(exportsOf)),
    ...members.flatMap((it: any) => it.members),
  ]
    .filter((node) => !ts.getJSDocTags(node).some(({ tagName }) => tagName.text === 'example'))
    .map((node) => node.name.text);
  expect(without.filter((name) => !RELEASED.includes(name))).toEqual([]);
});
