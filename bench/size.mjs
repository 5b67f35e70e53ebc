import { gzipSync } from 'node:zlib';
import { build, transform } from 'esbuild';
import ts from 'typescript';

const gzippedSize = (code) => gzipSync(code, { level: 9 }).length;

/** Takes pairs of the names to import and their module. */
async function bundle(...imports) {
  const contents = imports.map(([names, from]) => `export { ${names} } from '${from}';`).join('');
  const { outputFiles, metafile } = await build({
    stdin: { contents, resolveDir: process.cwd() },
    external: ['axios'],
    format: 'esm',
    bundle: true,
    minify: true,
    write: false,
    metafile: true,
  });
  const [{ inputs, bytes }] = Object.values(metafile.outputs);
  const code = outputFiles[0].text;
  return { inputs, bytes, code, gzipped: gzippedSize(code) };
}

const MAIN = 'createAuthClient, createLocalStorageStore';

/** Minified by esbuild and gzipped, without axios. */
export async function size() {
  const entries = {
    'axios-auth-client': [MAIN, 'axios-auth-client'],
    '+ createCookieStore': [`${MAIN}, createCookieStore`, 'axios-auth-client'],
    '+ createAuthFetch': [`${MAIN}, createAuthFetch`, 'axios-auth-client'],
    '+ oauth2': [`${MAIN}, oauth2`, 'axios-auth-client'],
    'axios-auth-refresh': ['createAuthRefresh', 'axios-auth-refresh'],
    'axios-jwt': ['applyAuthTokenInterceptor, setAuthTokens', 'axios-jwt'],
  };
  const rows = {};
  for (const [name, entry] of Object.entries(entries)) {
    rows[name] = { 'bytes, gzipped': (await bundle(entry)).gzipped };
  }
  return rows;
}

/** Shares out the gzipped size among the folders of src/, by their minified bytes. */
export async function sizeProfile() {
  const { inputs, bytes, gzipped } = await bundle([MAIN, './src/index.ts']);
  const shares = {};
  for (const [path, { bytesInOutput }] of Object.entries(inputs)) {
    const [, folder = 'the rest'] = /^(?:src|node_modules)\/([\w-]+)\//.exec(path) ?? [];
    shares[folder] = (shares[folder] ?? 0) + (bytesInOutput * gzipped) / bytes;
  }
  const sorted = Object.entries(shares).sort(([, a], [, b]) => b - a);
  return Object.fromEntries(
    sorted.map(([name, share]) => [name, { 'bytes, gzipped': Math.round(share) }]),
  );
}

/** Empties every string that has two words in it. */
function withoutProse(code) {
  const blank = (context) =>
    function visit(node) {
      const isText = ts.isStringLiteral(node) || ts.isTemplateLiteralToken(node);
      if (!isText || !/\w \w/.test(node.text)) return ts.visitEachChild(node, visit, context);
      return ts.isStringLiteral(node)
        ? ts.factory.createStringLiteral('')
        : ts.factory.createTemplateLiteralLikeNode(node.kind, '', '');
    };
  const source = ts.createSourceFile('bundle.js', code, ts.ScriptTarget.Latest);
  return ts.createPrinter().printFile(ts.transform(source, [blank]).transformed[0]);
}

/** Bounds on what tuning could save. None of these bundles would work. */
export async function sizeFloor() {
  const terse = withoutProse((await bundle([MAIN, 'axios-auth-client'])).code);
  const minified = async (options) =>
    gzippedSize((await transform(terse, { minify: true, ...options })).code);
  const ends = await bundle(
    ['intercept', './src/transport/axios.ts'],
    ['createOriginTest', './src/transport/origins.ts'],
    ['createCalls', './src/refresh/calls.ts'],
  );
  const sizes = {
    'with no messages': await minified(),
    'and every property name mangled': await minified({ mangleProps: /./ }),
    'the axios wrapper and the refresh call alone': ends.gzipped,
  };
  return Object.fromEntries(
    Object.entries(sizes).map(([name, size]) => [name, { 'bytes, gzipped': size }]),
  );
}
