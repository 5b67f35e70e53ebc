import { copyFileSync, cpSync, existsSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { EdgeVM } from '@edge-runtime/vm';
import { build } from 'esbuild';
import { describe, expect, it } from 'vitest';
import { createBackend } from '../support/backend.js';
import { run, scratchFolder } from '../support/commands.js';
import { leaveOut } from '../support/left-out.js';
import { installed, pack } from './tarball.js';

const root = resolve('.');
const bin = (name) => join(root, 'node_modules/.bin', name);

async function appWith(...packages) {
  const app = scratchFolder();
  cpSync('test/package/app', app, { recursive: true });
  writeFileSync(join(app, 'package.json'), '{ "private": true }');
  await run(app, 'npm', 'install', '--no-audit', '--no-fund', ...packages);
  return app;
}

async function expectMainJob(app, version) {
  for (const file of ['by-import.mjs', 'by-require.cjs']) {
    expect(await run(app, process.execPath, file)).toContain(`ok on axios ${version}`);
  }
}

/** Two requests share one refresh. The next is refused, and a late request learns of that. */
async function expectServerJob(runFile) {
  for (const file of ['server-by-import.mjs', 'server-by-require.cjs']) {
    const backend = createBackend();
    backend.on('/refresh', ({ json }) =>
      json.refreshToken === 'first'
        ? { body: { accessToken: 'new', refreshToken: 'second' } }
        : { status: 401 },
    );
    backend.on('/me', ({ headers }) => ({ body: headers.dpop && headers.authorization }));
    expect(await runFile(file, await backend.listen())).toBe('a DPoP new,b DPoP new,true,401');
    expect(backend.refreshes).toBe(2);
  }
}

function runInNode(app, file, url) {
  const script = `import('./${file}').then(async ({ run }) => process.stdout.write(await run('${url}')))`;
  // As on versions of Node 20 that cannot require an ES module, such as jose.
  const flags = process.features.require_module ? ['--no-experimental-require-module'] : [];
  return run(app, process.execPath, ...flags, '--eval', script);
}

/** The bundler refuses Node's own modules, and the runtime has only web APIs and no `eval`. */
async function runOnEdge(app, file, url) {
  const { outputFiles } = await build({
    entryPoints: [join(app, file)],
    conditions: ['edge-light', 'worker'],
    globalName: 'job',
    bundle: true,
    write: false,
  });
  return new EdgeVM().evaluate(`${outputFiles[0].text}; job.run('${url}')`);
}

/** Compiles a file as an ES module and as CommonJS, with strict types. */
async function compile(app, name, ...flags) {
  const files = [`${name}.mts`, `${name}.cts`];
  for (const file of files) copyFileSync(join(app, `${name}.ts`), join(app, file));
  await run(
    app,
    bin('tsc'),
    '--strict',
    '--module',
    'node16',
    '--target',
    'es2022',
    ...flags,
    ...files,
  );
}

describe('the package', { timeout: 600_000 }, () => {
  it('is clean by publint and attw', async () => {
    const tarball = await pack(scratchFolder());
    expect(await run(root, bin('publint'), '--strict', tarball)).toContain('All good');
    expect(await run(root, bin('attw'), tarball)).toContain('No problems found');
  });

  it.each([
    ['1.5.0', '1.5.0'],
    ['latest', '1.'],
  ])(
    'runs from its tarball on axios %s, without React, Vue or msw, and exits by itself',
    async (tag, version) => {
      const app = await appWith(await pack(scratchFolder()), `axios@${tag}`);
      expect(
        ['react', 'vue', 'msw'].filter((name) => existsSync(join(app, 'node_modules', name))),
      ).toEqual([]);
      await expectMainJob(app, version);
      await expectServerJob((file, url) => runInNode(app, file, url));
      if (tag === 'latest') await expectServerJob((file, url) => runOnEdge(app, file, url));
      await compile(app, 'typed', '--declaration');
    },
  );

  it.for([
    ['its tarball', () => pack(scratchFolder())],
    ['a git URL', () => existsSync('.git') && `git+${pathToFileURL(root)}`],
  ] as const)('runs every entry from %s, as ESM and as CommonJS', async ([, locate], { skip }) => {
    const source = await locate();
    if (!source) return leaveOut(skip, 'The install from git needs a git clone.');
    const peers = ['axios', 'msw', 'react', 'react-dom', 'vue', 'jsdom'];
    const types = ['@types/react', '@types/react-dom', '@types/node'];
    const app = await appWith(source, ...[...peers, ...types].map(installed), '@types/jsdom@21');

    await expectMainJob(app, '1.');
    await expectServerJob((file, url) => runInNode(app, file, url));
    expect(await run(app, process.execPath, 'worker-job.cjs')).toContain('message');
    await compile(app, 'with-kit', '--skipLibCheck', '--types', 'node');
    const tests = ['--test', '--test-reporter=tap', 'with-kit.mjs', 'with-kit.cjs'];
    expect(await run(app, process.execPath, ...tests)).toContain('# pass 2');
    expect(existsSync(join(app, 'node_modules/axios-auth-client/docs/reference/api.md'))).toBe(
      true,
    );
  });
});
