import { execFile } from 'node:child_process';
import { mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { EXPECTED, SET_UPS } from '../msw/journey.js';
import { openWorkerPage } from '../msw/worker.js';
import { describeInBrowsers } from '../support/browsers.js';

// The checkout has React 19 and msw 2. The other majors that the package supports are tried here.
const MSW_NEEDS_NODE = 22;
const needsNode = parseInt(process.versions.node) < MSW_NEEDS_NODE;
const PACKAGES = ['react@18', 'react-dom@18', 'msw@3'];

const run = promisify(execFile);
let folder;

beforeAll(async () => {
  folder = realpathSync(mkdtempSync(join(tmpdir(), 'auth-client-peers-')));
  writeFileSync(join(folder, 'package.json'), '{ "private": true }');
  const packages = [...PACKAGES, ...(needsNode ? [`node@${MSW_NEEDS_NODE}`] : [])];
  await run('npm', ['install', '--no-audit', '--no-fund', '--prefer-offline', ...packages], {
    cwd: folder,
    shell: process.platform === 'win32',
  });
}, 300_000);

afterAll(() => rmSync(folder, { recursive: true, force: true }));

it.each([
  ['React 18', 'test/react/'],
  ['msw 3', 'test/msw/'],
])(
  'passes its own tests on %s',
  async (_, tests) => {
    const node = needsNode ? join(folder, 'node_modules/node/bin/node') : process.execPath;
    const config = resolve('test/package/peers.config.ts');
    const args = ['node_modules/vitest/vitest.mjs', 'run', '--config', config, tests];
    const env = { ...process.env, PEERS_FOLDER: folder, NO_COLOR: '1' };
    const { code = 0, stdout, stderr } = await run(node, args, { env }).catch((error) => error);
    expect(code, stdout + stderr).toBe(0);
  },
  300_000,
);

describeInBrowsers('msw 3 under setupWorker', (name) => {
  it('serves every set-up', async () => {
    const page = await openWorkerPage(name, folder);
    for (const setUp of SET_UPS) {
      expect(await page.journey(page.otherOrigin, setUp), JSON.stringify(setUp)).toEqual(EXPECTED);
    }
  }, 240_000);
});
