import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { createInterface } from 'node:readline';
import { promisify } from 'node:util';
import { beforeEach, onTestFinished } from 'vitest';
import { leaveOut } from './left-out.js';
import { freePort } from './free-port.js';

/** Debian keeps the server's programs off `PATH`, in a folder for each version. */
const DEBIAN = '/usr/lib/postgresql';
const versions = existsSync(DEBIAN) ? readdirSync(DEBIAN) : [];
const programs = [
  ...process.env.PATH!.split(delimiter),
  ...versions.map((version) => join(DEBIAN, version, 'bin')),
].find((folder) => existsSync(join(folder, 'initdb')));

/** Postgres refuses to run as root, so root runs it as `nobody`. */
const owner = process.getuid?.() === 0 ? { uid: 65_534, gid: 65_534 } : undefined;

export function needsPostgres() {
  beforeEach(({ skip }) => {
    if (!programs) leaveOut(skip, 'PostgreSQL is not installed.');
  });
}

/** An empty cluster on loopback until the test ends. Give each pool on it an `error` listener. */
export async function startPostgres() {
  const [cwd, port] = [mkdtempSync(join(tmpdir(), 'axios-auth-client-')), await freePort()];
  if (owner) chownSync(cwd, owner.uid, owner.gid);
  const options = { cwd, ...owner, env: { LC_ALL: 'C' } };
  let child, closed;

  async function start() {
    const settings = { listen_addresses: '127.0.0.1', port, unix_socket_directories: '' };
    const args = Object.entries(settings).map(([name, value]) => `--${name}=${value}`);
    child = spawn(join(programs!, 'postgres'), ['-D', 'data', '-F', ...args], options);
    closed = once(child, 'close');
    let log = '';
    await new Promise<void>((resolve, reject) => {
      createInterface(child.stderr).on('line', (line) => {
        log += `${line}\n`;
        if (/ready to accept/.test(line)) resolve();
      });
      closed.then(() => reject(new Error(`Postgres did not start.\n${log}`)), reject);
    });
  }

  /** Cuts every connection, and keeps the data for the next `start()`. */
  async function stop() {
    child?.kill('SIGINT');
    await closed;
  }

  onTestFinished(() => stop().finally(() => rmSync(cwd, { recursive: true, force: true })));
  const init = ['-D', 'data', '-U', 'test', '-E', 'UTF8', '--auth=trust', '--no-sync'];
  await promisify(execFile)(join(programs!, 'initdb'), init, options);
  await start();
  return { url: `postgres://test@127.0.0.1:${port}/postgres`, start, stop };
}
