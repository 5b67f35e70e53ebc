import { existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { transform } from 'esbuild';
import removeFlowTypes from 'flow-remove-types';
import { run } from '../support/commands.js';

const VERSION = '0.89.1';

/** Takes the one file out of React Native's npm package, once. */
async function download() {
  const cache = resolve('node_modules/.cache');
  const file = join(cache, `react-native-${VERSION}-URL.js`);
  if (existsSync(file)) return file;
  mkdirSync(cache, { recursive: true });
  const scratch = mkdtempSync(join(cache, 'react-native-'));
  try {
    const inArchive = 'package/Libraries/Blob/URL.js';
    await run(scratch, 'npm', 'pack', '--silent', '--ignore-scripts', `react-native@${VERSION}`);
    await run(scratch, 'tar', '-xzf', `react-native-${VERSION}.tgz`, inArchive);
    renameSync(join(scratch, inArchive), file);
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
  return file;
}

/** The global `URL` of a React Native app that has no polyfill. */
export async function loadReactNativeUrl() {
  const source = removeFlowTypes(readFileSync(await download(), 'utf8')).toString();
  const { code } = await transform(source, { format: 'cjs' });
  const module: any = {};
  // Its imports are for blobs, which it does without, and for URLSearchParams.
  const require = () => ({ __esModule: true, default: undefined, URLSearchParams });
  new Function('module', 'require', code)(module, require);
  return module.exports.URL;
}
