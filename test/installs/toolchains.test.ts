// The packed tarball in each tool that the manual names. The tools are locked in toolchains/app.
import { cpSync, mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll } from 'vitest';
import { run } from '../support/commands.js';
import { pack } from './tarball.js';
import { describeJest } from './toolchains/jest.js';
import { describeMetro } from './toolchains/metro.js';
import { describePages } from './toolchains/pages.js';
import { describeTesting } from './toolchains/testing.js';
import { describeTypes } from './toolchains/types.js';

const root = mkdtempSync(join(tmpdir(), 'axios-auth-client-'));
const app = join(root, 'app');

beforeAll(async () => {
  const filter = (path) => !path.endsWith('node_modules');
  cpSync('test/installs/toolchains/app', app, { recursive: true, filter });
  mkdirSync(join(root, 'package'));
  const tarball = await pack(join(root, 'package'));
  const quietly = ['--ignore-scripts', '--no-audit', '--no-fund', '--prefer-offline'];
  await run(app, 'npm', 'ci', ...quietly);
  await run(app, 'npm', 'install', '--no-save', ...quietly, tarball);
}, 600_000);
afterAll(() => rmSync(root, { recursive: true, force: true }));

describePages(app);
describeJest(app);
describeTesting(app);
describeMetro(app);
describeTypes(app);
