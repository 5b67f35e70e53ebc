import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';

/** The last release. A user may have its tab open beside a new one, or roll back to it. */
const RELEASED_COMMIT = '4f0ecfa';

const git = (...args) => execFileSync('git', args, { encoding: 'utf8' }).trim();

/** Builds the release's main entry from git history, once, and gives the path of that ES module. */
export function releasedEntry() {
  const folder = resolve('node_modules/.cache/released');
  const entry = join(folder, `${RELEASED_COMMIT}.mjs`);
  if (existsSync(entry)) return entry;

  const scratch = mkdtempSync(join(tmpdir(), 'axios-auth-client-released-'));
  try {
    const archive = join(scratch, 'src.tar');
    git(
      '-C',
      git('rev-parse', '--show-toplevel'),
      'archive',
      '-o',
      archive,
      RELEASED_COMMIT,
      'src',
    );
    execFileSync('tar', ['-xf', archive, '-C', scratch]);
    mkdirSync(folder, { recursive: true });
    // Test files run side by side, so none may find the module half written.
    const draft = `${entry}.${process.pid}`;
    // esbuild's own API does not run under jsdom.
    execFileSync(resolve('node_modules/.bin/esbuild'), [
      join(scratch, 'src/index.ts'),
      ...['--bundle', '--format=esm', '--target=es2021', '--packages=external'],
      ...['--log-level=error', `--outfile=${draft}`],
    ]);
    renameSync(draft, entry);
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
  return entry;
}

export const loadReleased = (): Promise<any> => import(/* @vite-ignore */ releasedEntry());
