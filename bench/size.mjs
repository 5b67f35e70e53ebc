import { gzipSync } from 'node:zlib';
import { build } from 'esbuild';

const gzippedSize = (code) => gzipSync(code, { level: 9 }).length;

/** @param isProduction Builds as an app's production build does. */
async function bundle([names, from], isProduction = true) {
  const { outputFiles, metafile } = await build({
    stdin: { contents: `export { ${names} } from '${from}';`, resolveDir: process.cwd() },
    ...(isProduction && { conditions: ['production', 'module'] }),
    dropLabels: from.startsWith('./src') ? ['DEV'] : [],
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
    'the same, full build': [MAIN, 'axios-auth-client', false],
    '+ createCookieStore': [`${MAIN}, createCookieStore`, 'axios-auth-client'],
    '+ createSessionStorageStore': [`${MAIN}, createSessionStorageStore`, 'axios-auth-client'],
    '+ createRememberMeStore': [`${MAIN}, createRememberMeStore`, 'axios-auth-client'],
    '+ createMirroredStore': [`${MAIN}, createMirroredStore`, 'axios-auth-client'],
    '+ createAuthFetch': [`${MAIN}, createAuthFetch`, 'axios-auth-client'],
    '+ oauth2': [`${MAIN}, oauth2`, 'axios-auth-client'],
    '+ attachAudience': [`${MAIN}, attachAudience`, 'axios-auth-client'],
    'axios-auth-refresh-queue': ['applyAuthTokenInterceptor', 'axios-auth-refresh-queue'],
    'axios-auth-refresh': ['createAuthRefresh', 'axios-auth-refresh'],
    'axios-jwt': ['applyAuthTokenInterceptor, setAuthTokens', 'axios-jwt'],
  };
  const rows = {};
  for (const [name, [names, from, isProduction]] of Object.entries(entries)) {
    rows[name] = { 'bytes, gzipped': (await bundle([names, from], isProduction)).gzipped };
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
