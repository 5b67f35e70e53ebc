import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { vi } from 'vitest';

/**
 * Runs a server script of this folder in a process of its own, so that it has its own clock.
 *
 * The script prints its URL, and exits when its input closes, so it cannot outlive the tests. Its
 * access tokens last 300 seconds, `GET /me` gives `{ sub }`, and `POST /clock?seconds=` moves its
 * clock on: tokens really expire, yet no test waits for that or races against it.
 */
export async function startServer(command, script) {
  const child = spawn(command, [fileURLToPath(new URL(script, import.meta.url))]);
  const closed = once(child, 'close');
  let log = '';
  child.stderr.on('data', (chunk) => (log += chunk));

  const url = await new Promise<string>((resolve, reject) => {
    createInterface(child.stdout).on('line', (line) => line.startsWith('http://') && resolve(line));
    closed.then(() => reject(new Error(`${script} did not start.\n${log}`)), reject);
  });

  let aheadMs = 0;
  return {
    url,
    now: () => vi.getRealSystemTime() + aheadMs,
    async advance(seconds) {
      aheadMs += seconds * 1000;
      await fetch(`${url}/clock?seconds=${seconds}`, { method: 'POST' });
    },
    async stop() {
      child.stdin.end();
      await closed;
    },
  };
}
