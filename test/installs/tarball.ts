import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { expect } from 'vitest';
import { run } from '../support/commands.js';

/** Names a package to install, in the version that the checkout has. */
export const installed = (name) =>
  `${name}@${JSON.parse(readFileSync(`node_modules/${name}/package.json`, 'utf8')).version}`;

const isSource = (path) => !['node_modules', '.next', '.svelte-kit'].includes(basename(path));

/** Packs a copy in a folder, since `npm pack` would build dist/ anew under the other tests. */
export async function pack(folder) {
  const { scripts, ...manifest } = JSON.parse(readFileSync('package.json', 'utf8'));
  expect(scripts.prepare).toContain('build');
  writeFileSync(join(folder, 'package.json'), JSON.stringify(manifest));
  const included = manifest.files.filter((path) => !path.startsWith('!'));
  for (const path of [...included, 'README.md', 'LICENSE'])
    cpSync(path, join(folder, path), { recursive: true, filter: isSource });
  return join(folder, (await run(folder, 'npm', 'pack', '--silent')).trim());
}
