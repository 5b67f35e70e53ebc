// Builds a commit's entries into a folder: node build-release.mjs <commit> <folder> <entry>...
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';

const SOURCES = {
  index: 'index.ts',
  server: 'server/index.ts',
  dpop: 'dpop/index.ts',
  worker: 'worker/service-worker.ts',
};

/** As in the package, the other entries import their own release's main one. */
function mainEntry(entry) {
  const filter =
    entry === 'server' ? /^(\.\.\/)+index\.js$|\/auth-error\.js$/ : /^(\.\.\/)+index\.js$/;
  const setup = (build) =>
    build.onResolve({ filter }, () => ({ path: './index.mjs', external: true }));
  return { name: 'main-entry', setup };
}

const git = (...args) => execFileSync('git', args, { encoding: 'utf8' }).trim();

const [commit, folder, ...entries] = process.argv.slice(2);
// Test files run side by side, so none may find the folder half written.
const draft = `${folder}.${process.pid}`;
mkdirSync(draft, { recursive: true });
try {
  const archive = join(draft, 'src.tar');
  git('-C', git('rev-parse', '--show-toplevel'), 'archive', '-o', archive, commit, 'src');
  execFileSync('tar', ['-xf', archive, '-C', draft]);
  for (const entry of entries) {
    await build({
      entryPoints: [join(draft, 'src', SOURCES[entry])],
      outfile: join(draft, 'built', `${entry}.mjs`),
      format: entry === 'worker' ? 'iife' : 'esm',
      target: 'es2021',
      bundle: true,
      packages: 'external',
      plugins: [mainEntry(entry)],
      logLevel: 'error',
    });
  }
  renameSync(join(draft, 'built'), folder);
} catch (error) {
  // Another test file may have been quicker.
  if (!existsSync(folder)) throw error;
} finally {
  rmSync(draft, { recursive: true, force: true });
}
