import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { connect, createServer, type AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { pipeline } from 'node:stream';
import { fileURLToPath } from 'node:url';
import { vi } from 'vitest';

async function launch(command, script, env) {
  const path = fileURLToPath(new URL(script, import.meta.url));
  const child = spawn(command, [path], { env: { ...process.env, ...env } });
  const closed = once(child, 'close');
  let log = '';
  child.stderr.on('data', (chunk) => (log += chunk));

  const url = await new Promise<string>((resolve, reject) => {
    createInterface(child.stdout).on('line', (line) => line.startsWith('http://') && resolve(line));
    closed.then(() => reject(new Error(`${script} did not start.\n${log}`)), reject);
  });
  return {
    port: Number(new URL(url).port),
    async exit() {
      child.stdin.end();
      await closed;
    },
  };
}

/**
 * Runs a server script of this folder in a process of its own, so that it has its own clock.
 *
 * The script prints the URL that it listens on, and exits when its input closes, so it cannot
 * outlive the tests. Clients reach it at `PUBLIC_URL`, and it keeps its keys and its database in
 * `DATA_FOLDER`. Its access tokens last 300 seconds, `GET /me` gives `{ sub }`, and
 * `POST /clock?seconds=` moves its clock on: tokens really expire, yet no test waits for that or
 * races against it.
 */
export async function startServer(command, script, env = {}) {
  let running: Awaited<ReturnType<typeof launch>> | undefined;
  let aheadMs = 0;

  // The public port is held through a restart, or another program could take it meanwhile.
  const front = createServer({ noDelay: true }, (socket) => {
    if (!running) return void socket.destroy();
    const back = connect({ host: '127.0.0.1', port: running.port, noDelay: true });
    pipeline(socket, back, socket, () => {});
  }).listen(0, '127.0.0.1');
  await once(front, 'listening');
  const url = `http://127.0.0.1:${(front.address() as AddressInfo).port}`;

  const root = mkdtempSync(join(tmpdir(), 'axios-auth-client-'));
  let folder;
  const moveClock = (seconds) => fetch(`${url}/clock?seconds=${seconds}`, { method: 'POST' });

  async function shutDown() {
    const leaving = running;
    running = undefined;
    await leaving?.exit();
  }

  async function restart({ losesData = false } = {}) {
    await shutDown();
    if (losesData) folder = mkdtempSync(join(root, 'data-'));
    running = await launch(command, script, { ...env, PUBLIC_URL: url, DATA_FOLDER: folder });
    await moveClock(aheadMs / 1000);
  }

  async function stop() {
    await shutDown();
    front.close();
    rmSync(root, { recursive: true, force: true });
  }

  await restart({ losesData: true }).catch((error) => stop().then(() => Promise.reject(error)));
  return {
    url,
    now: () => vi.getRealSystemTime() + aheadMs,
    async advance(seconds) {
      aheadMs += seconds * 1000;
      await moveClock(seconds);
    },
    /** Ends the process, until `restart`. */
    shutDown,
    restart,
    stop,
  };
}
