import { mkdirSync, readdirSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';
import { pages } from '../../scripts/snippets.mjs';
import { pack } from '../installs/tarball.js';
import { run, scratchFolder } from '../support/commands.js';
import { brokenLinks } from './links.js';

/** What running the examples leaves in a checkout. */
const LEFT_BEHIND = [
  'examples/next/.env.local',
  'examples/next/.next/server.js',
  'examples/hosts/new-app/node_modules/axios/index.js',
  'examples/hosts/sveltekit/build/index.js',
];

it('ships the whole manual, with every link working inside node_modules, in 2 MB', async () => {
  const checkout = scratchFolder();
  for (const path of LEFT_BEHIND) {
    mkdirSync(dirname(join(checkout, path)), { recursive: true });
    writeFileSync(join(checkout, path), '');
  }
  const root = join(scratchFolder(), 'node_modules/axios-auth-client');
  mkdirSync(root, { recursive: true });
  await run(root, 'tar', '-xzf', await pack(checkout), '--strip-components=1');

  const files = readdirSync(root, { recursive: true, encoding: 'utf8' });
  expect(files).toEqual(expect.arrayContaining(pages()));
  const broken = files
    .filter((path) => path.endsWith('.md'))
    .flatMap((page) => brokenLinks(join(root, page)).map((link) => `${page}: ${link}`));
  expect(broken, 'Add their targets to "files" in package.json').toEqual([]);
  const isUnwanted = (path) => LEFT_BEHIND.includes(path) || path.endsWith('package-lock.json');
  expect(files.filter(isUnwanted)).toEqual([]);
  const stats = files.map((path) => statSync(join(root, path))).filter((one) => one.isFile());
  expect(stats.reduce((bytes, { size }) => bytes + size, 0)).toBeLessThanOrEqual(2_000_000);
});
