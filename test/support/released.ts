import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import * as main from 'axios-auth-client';

/**
 * Each release's commit and entries, oldest first. A user may have its tab or its replica running
 * beside a new one, or roll back to it.
 */
const ENTRIES = {
  '4f0ecfa': ['index'],
  '5e103f9': ['index', 'server', 'dpop', 'worker'],
  f72f618: ['index', 'server', 'dpop', 'worker'],
};

export const RELEASES = Object.keys(ENTRIES);

/** That release and the later ones. */
export const releasesSince = (commit) => RELEASES.slice(RELEASES.indexOf(commit));

/** Builds a release from git history, once, and gives the path of one of its entries. */
export function releasedEntry(commit, entry = 'index') {
  const folder = resolve('node_modules/.cache/released', commit);
  if (!existsSync(folder)) {
    // In a process of its own, since esbuild's API does not run under jsdom.
    const script = resolve('test/support/build-release.mjs');
    execFileSync(process.execPath, [script, commit, folder, ...ENTRIES[commit]]);
  }
  return join(folder, `${entry}.mjs`);
}

export const loadReleased = (commit, entry?): Promise<any> =>
  import(/* @vite-ignore */ releasedEntry(commit, entry));

/**
 * An upgrade from each release that has an entry, and a rollback to it, as `[title, from, to]`.
 * `load` makes a release's counterpart of `current`.
 */
export async function deploys(
  entry = 'index',
  current: any = main,
  load: any = (commit) => loadReleased(commit, entry),
) {
  const first = RELEASES.find((commit) => ENTRIES[commit].includes(entry));
  return deploysSince(first, current, load);
}

/** The same for a feature that came with a later release than its entry. */
export async function deploysSince(first, current: any = main, load: any = loadReleased) {
  const rows: [title: string, from: any, to: any][] = [];
  for (const commit of releasesSince(first)) {
    const released = await load(commit);
    rows.push([`an upgrade from ${commit}`, released, current]);
    rows.push([`a rollback to ${commit}`, current, released]);
  }
  return rows;
}
