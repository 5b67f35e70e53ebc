/* Starts a built app in Node or workerd, and nginx in front of one. All listen on loopback. */
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';
import { scratchFolder } from '../../support/commands.js';
import { leaveOut } from '../../support/left-out.js';
import { launchWorkerd } from '../../support/workerd.js';
import { freePort } from '../../support/free-port.js';

const CLOCK = new URL('clock.mjs', import.meta.url);

async function freeAddress() {
  const port = await freePort();
  return { port, url: `http://127.0.0.1:${port}` };
}

/** Resolves once the program has printed `ready`. */
async function launch(command, args, options, ready: RegExp) {
  const child = spawn(command, args, options);
  const closed = once(child, 'close');
  let log = '';
  await new Promise<void>((resolve, reject) => {
    for (const stream of [child.stdout, child.stderr]) {
      stream.on('data', (chunk) => ready.test((log += chunk)) && resolve());
    }
    closed.then(() => reject(new Error(`${args.join(' ')} did not start.\n${log}`)), reject);
  });
  return { child, log: () => log, stop: () => (child.kill('SIGKILL'), closed) };
}

/** Puts a Node of 22 or later first on the path, for all that this test file starts. False with none. */
export function preferNewerNode() {
  const node = process.env.NODE22_PATH;
  if (node) process.env.PATH = `${dirname(node)}${delimiter}${process.env.PATH}`;
  return !!node || parseInt(process.versions.node) >= 22;
}

export async function startInNode(cwd, args, settings) {
  const { port, url } = await freeAddress();
  const address = { HOST: '127.0.0.1', PORT: port, ORIGIN: url };
  const env = { ...process.env, NODE_ENV: 'production', ...address, ...settings };
  const options = { cwd, env, stdio: ['ignore', 'pipe', 'pipe', 'ipc'] };
  const ready = /[Ll]istening|Ready|\[react-router-serve\]/;
  const { child, log, stop } = await launch(
    'node',
    ['--import', CLOCK.href, ...args],
    options,
    ready,
  );
  const skip = (ms) => (child.send(ms), once(child, 'message'));
  return { url, port, log, stop, skip };
}

/** Bundles a worker as Wrangler would, with none of Node's modules. */
export async function startInWorkerd(cwd, entry, settings) {
  const contents = `
    import { skip } from ${JSON.stringify(fileURLToPath(CLOCK))};
    import worker from './${entry}';
    export default {
      fetch(request, ...rest) {
        const ms = request.headers.get('x-skip-ms');
        return ms ? new Response(skip(Number(ms))) : worker.fetch(request, ...rest);
      },
    };`;
  const source = {
    stdin: { contents, resolveDir: cwd },
    conditions: ['workerd', 'worker', 'browser'],
  };
  const worker = await launchWorkerd(cwd, source, '2026-01-01', settings);
  return { ...worker, skip: (ms) => fetch(worker.url, { headers: { 'x-skip-ms': ms } }) };
}

/** Debian's nginx with its default buffers, until the test ends. */
export async function startNginx(upstream, skipTest) {
  const env = { PATH: `${process.env.PATH}${delimiter}/usr/sbin` };
  if (spawnSync('nginx', ['-v'], { env }).error) leaveOut(skipTest, 'nginx is not installed.');
  const [folder, { port, url }] = [scratchFolder(), await freeAddress()];
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'];
  writeFileSync(
    join(folder, 'nginx.conf'),
    `daemon off; master_process off; pid nginx.pid; error_log stderr notice;
    events {}
    http {
      access_log off;
      ${temporary.map((name) => `${name}_temp_path ${name};`).join(' ')}
      server { listen 127.0.0.1:${port}; location / { proxy_pass ${upstream}; } }
    }`,
  );
  const args = ['-p', folder, '-c', 'nginx.conf', '-e', 'stderr'];
  const { log, stop } = await launch('nginx', args, { env }, /nginx\/\d/);
  onTestFinished(stop as any);
  return { url, log };
}
