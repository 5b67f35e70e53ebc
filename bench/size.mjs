import { gzipSync } from 'node:zlib';
import { build } from 'esbuild';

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
  return { inputs, bytes, gzipped: gzippedSize(outputFiles[0].text) };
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
