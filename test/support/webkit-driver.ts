import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { request as forward } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { vi } from 'vitest';
import { listen } from '../../examples/api/listen.js';

const STARTS = 4;
const START_MS = 20_000;
const BROWSER_ARGS = ['--automation', '--javascript-can-open-windows-automatically=true'];

/** Leads `*.test` to loopback and refuses every other host, as the other browsers' flags do. */
function proxy(request, response) {
  const { hostname, port, pathname, search } = new URL(request.url, 'http://refused');
  if (!hostname.endsWith('.test') || !port) return void response.writeHead(403).end();
  const { method, headers } = request;
  const target = { host: '127.0.0.1', port, path: pathname + search, method, headers };
  const onward = forward({ ...target, agent: false }, (reply) => {
    reply.pipe(response.writeHead(reply.statusCode!, reply.rawHeaders));
  });
  request.pipe(onward.on('error', () => response.destroy()));
  response.on('close', () => onward.destroy());
}

/** Runs a program in a process group of its own, which `undo` ends with all that it has started. */
function runGroup(undo, command, args, options) {
  const child = spawn(command, args, { detached: true, ...options });
  const exited = new Promise((resolve) => child.on('exit', resolve).on('error', resolve));
  const kill = () => {
    try {
      process.kill(-child.pid!, 'SIGTERM');
    } catch {
      // It has ended by itself.
    }
  };
  process.on('exit', kill);
  undo.push(() => (process.off('exit', kill), kill(), exited));
  return child;
}

async function startOnce(executable, browserArgs, undo) {
  const signal = AbortSignal.timeout(START_MS);
  const home = mkdtempSync(join(tmpdir(), 'webkit-home-'));
  undo.push(() => rmSync(home, { recursive: true, force: true, maxRetries: 5 }));
  const gateway = await listen(proxy);
  undo.push(gateway.close);

  const screenArgs = ['-displayfd', '1', '-nolisten', 'tcp', '-screen', '0', '800x600x24'];
  const screen = runGroup(undo, 'Xvfb', screenArgs, { stdio: ['ignore', 'pipe', 'ignore'] });
  const [display] = await once(screen.stdout!, 'data', { signal });

  const spare = await listen(() => {});
  await spare.close();
  const env = {
    PATH: process.env.PATH,
    HOME: home,
    DISPLAY: `:${String(display).trim()}`,
    NO_AT_BRIDGE: '1',
    WEBKIT_DISABLE_COMPOSITING_MODE: '1',
  };
  const driverArgs = ['--host=127.0.0.1', `--port=${new URL(spare.url).port}`];
  runGroup(undo, executable, driverArgs, { env, stdio: 'ignore' });

  async function send(method, path, body?, signal?) {
    const json = method === 'POST' ? JSON.stringify(body ?? {}) : undefined;
    const response = await fetch(spare.url + path, { method, body: json, signal });
    const { value } = await response.json();
    if (response.ok) return value;
    throw new Error(`WebDriver, ${method} ${path}: ${value.error}. ${value.message}`);
  }

  await vi.waitFor(() => send('GET', '/status', undefined, signal), { timeout: START_MS });
  const { host } = new URL(gateway.url);
  const alwaysMatch = {
    proxy: {
      proxyType: 'manual',
      httpProxy: host,
      sslProxy: host,
      noProxy: ['127.0.0.1', 'localhost'],
    },
    'webkitgtk:browserOptions': { args: [...BROWSER_ARGS, ...browserArgs] },
  };
  const { sessionId } = await send('POST', '/session', { capabilities: { alwaysMatch } }, signal);
  return (method, path, body?) => send(method, `/session/${sessionId}${path}`, body);
}

/**
 * Starts WebKitGTK under a display and a driver of its own. Now and then the driver never answers a
 * new session, so the start is tried again. Nothing after it ever is.
 */
export async function startWebKitDriver(executable, browserArgs: string[] = []) {
  for (let count = 1; ; count++) {
    const undo: (() => unknown)[] = [];
    const stop = async () => {
      while (undo.length) await undo.pop()!();
    };
    try {
      return { command: await startOnce(executable, browserArgs, undo), stop };
    } catch (cause) {
      await stop();
      if (count === STARTS) throw new Error(`WebKit did not start in ${count} tries.`, { cause });
    }
  }
}
