import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { run } from '../support/commands.js';

const GENERATED =
  /^(node_modules|build|\.astro|\.next|\.nuxt|\.output|\.react-router|\.svelte-kit)$/;

// For every build and server that these tests start.
process.env.ASTRO_TELEMETRY_DISABLED = '1';
process.env.NEXT_TELEMETRY_DISABLED = '1';
process.env.NUXT_TELEMETRY_DISABLED = '1';

/** Installs a copy of a folder of examples/, on the package as it is in dist/. */
export async function installExample(name) {
  const root = mkdtempSync(join(tmpdir(), 'axios-auth-client-'));
  const folder = join(root, 'examples', name);
  const remove = () => rmSync(root, { recursive: true, force: true });

  /** Lays the files of a folder of examples/ over the copy. */
  function add(source) {
    const filter = (path) => !GENERATED.test(basename(path));
    cpSync(`examples/${source}`, folder, { recursive: true, filter });
  }

  // With its scripts, the install would build the package again.
  const manifest = { ...JSON.parse(readFileSync('package.json', 'utf8')), scripts: {} };
  writeFileSync(join(root, 'package.json'), JSON.stringify(manifest));
  cpSync('dist', join(root, 'dist'), { recursive: true });
  add(name);
  try {
    await run(folder, 'npm', 'ci', '--no-audit', '--no-fund', '--prefer-offline');
  } catch (error) {
    remove();
    throw error;
  }
  return { folder, add, build: () => run(folder, 'npm', 'run', 'build'), remove };
}
