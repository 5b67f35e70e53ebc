import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { promisify } from 'node:util';

const GENERATED = ['node_modules', '.next', '.svelte-kit', 'build'];

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as any;
  await once(server.close(), 'close');
  return port;
}

/** Installs and builds a copy of an app in examples/, on the package as it is in dist/. */
export async function buildExample(name, appEnv) {
  const root = mkdtempSync(join(tmpdir(), 'axios-auth-client-'));
  const cwd = join(root, 'examples', name);
  const inherited = Object.entries(process.env).filter(
    ([key]) => !/^npm_(package|lifecycle|config_local_prefix)|^VITEST|^NODE_ENV$/.test(key),
  );
  const env = { ...Object.fromEntries(inherited), NEXT_TELEMETRY_DISABLED: '1', ...appEnv };
  const stops = [];

  async function remove() {
    await Promise.all(stops.map((stop) => stop()));
    rmSync(root, { recursive: true, force: true });
  }

  // With its scripts, the install would build the package again.
  const manifest = { ...JSON.parse(readFileSync('package.json', 'utf8')), scripts: {} };
  writeFileSync(join(root, 'package.json'), JSON.stringify(manifest));
  cpSync('dist', join(root, 'dist'), { recursive: true });
  const filter = (path) => !GENERATED.includes(basename(path));
  cpSync(`examples/${name}`, cwd, { recursive: true, filter });
  try {
    for (const command of ['ci --no-audit --no-fund --prefer-offline', 'run build']) {
      await promisify(execFile)('npm', command.split(' '), { cwd, env });
    }
  } catch (error) {
    await remove();
    throw new Error(`${error.message}\n${error.stdout}`, { cause: error });
  }

  /** Runs the built app on a port of its own, once it has printed `ready`. */
  async function start(args, ready, moreEnv: any = () => ({})) {
    const port = await freePort();
    const url = `http://127.0.0.1:${port}`;
    const child = spawn(process.execPath, args, {
      cwd,
      env: { ...env, PORT: port, ...moreEnv(url) },
    });
    const closed = once(child, 'close');
    const stop = () => (child.kill('SIGKILL'), closed);
    stops.push(stop);
    let log = '';
    await new Promise<void>((resolve, reject) => {
      for (const stream of [child.stdout, child.stderr]) {
        stream.on('data', (chunk) => (log += chunk).includes(ready) && resolve());
      }
      closed.then(() => reject(new Error(`${name} did not start.\n${log}`)), reject);
    });
    return { url, port, stop, log: () => log };
  }

  return { start, remove };
}
