import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import { createInterface } from 'node:readline';
import { build, type BuildOptions } from 'esbuild';
import { onTestFinished } from 'vitest';
import { scratchFolder } from './commands.js';

const configFor = (compatibilityDate, env) => `
using Workerd = import "/workerd/workerd.capnp";
const config :Workerd.Config = (
  services = [
    (name = "main", worker = (
      modules = [(name = "worker", esModule = embed "worker.js")],
      compatibilityDate = "${compatibilityDate}",
      bindings = [${Object.entries(env).map(([name, text]) => `(name = "${name}", text = "${text}")`)}],
      globalOutbound = "loopback",
    )),
    (name = "loopback", network = (allow = ["127.0.0.1/32"])),
  ],
  sockets = [(name = "http", address = "127.0.0.1:0", http = (), service = "main")],
);`;

/** Bundles a worker into a folder, and serves it in Cloudflare's runtime. It can reach only loopback. */
export async function launchWorkerd(folder, source: BuildOptions, compatibilityDate, env = {}) {
  await build({
    outfile: join(folder, 'worker.js'),
    bundle: true,
    format: 'esm',
    conditions: ['workerd', 'worker'],
    external: ['cloudflare:workers'],
    ...source,
  });
  writeFileSync(join(folder, 'config.capnp'), configFor(compatibilityDate, env));

  const workerd = createRequire(import.meta.url)('workerd').default;
  const child = spawn(workerd, ['serve', 'config.capnp', '--control-fd=3'], {
    cwd: folder,
    stdio: ['ignore', 'pipe', 'pipe', 'pipe'],
  });
  const closed = once(child, 'close');
  const stop = async () => void (child.kill('SIGKILL'), await closed);
  let log = '';
  for (const output of [child.stdout!, child.stderr!]) output.on('data', (text) => (log += text));
  const [line] = await Promise.race([once(createInterface(child.stdio[3] as any), 'line'), closed]);
  if (typeof line !== 'string') throw new Error(`workerd did not start.\n${log}`);
  return { url: `http://127.0.0.1:${JSON.parse(line).port}`, log: () => log, stop };
}

/** Serves a module on the package's source until the test ends. Each of `constants` is a global to it. */
export async function startWorkerd(entry: string, compatibilityDate: string, constants = {}) {
  const source = {
    entryPoints: [entry],
    alias: {
      'axios-auth-client': resolve('src/index.ts'),
      'axios-auth-client/server': resolve('src/server/index.ts'),
    },
    define: Object.fromEntries(
      Object.entries(constants).map(([name, value]) => [name, JSON.stringify(value)]),
    ),
  };
  const worker = await launchWorkerd(scratchFolder(), source, compatibilityDate);
  onTestFinished(worker.stop);
  return worker;
}
