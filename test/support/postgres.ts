import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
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

const pgBouncer = [...process.env.PATH!.split(delimiter), '/usr/sbin']
  .map((folder) => join(folder, 'pgbouncer'))
  .find(existsSync);

/** Postgres refuses to run as root, so root runs it as `nobody`. */
const owner = process.getuid?.() === 0 ? { uid: 65_534, gid: 65_534 } : undefined;

export function needsPostgres() {
  beforeEach(({ skip }) => {
    if (!programs) leaveOut(skip, 'PostgreSQL is not installed.');
  });
}

export function needsPgBouncer() {
  beforeEach(({ skip }) => {
    if (!pgBouncer) leaveOut(skip, 'PgBouncer is not installed.');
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

/** PgBouncer in transaction mode until the test ends, with two pools of `size` on one database. */
export async function startPgBouncer(postgresUrl: string, size: number) {
  const [cwd, port] = [mkdtempSync(join(tmpdir(), 'axios-auth-client-')), await freePort()];
  if (owner) chownSync(cwd, owner.uid, owner.gid);
  const target = `host=127.0.0.1 port=${new URL(postgresUrl).port} dbname=postgres user=test`;
  const settings = [
    '[databases]',
    `app = ${target}`,
    `locks = ${target}`,
    '[pgbouncer]',
    'listen_addr = 127.0.0.1',
    `listen_port = ${port}`,
    'unix_socket_dir =',
    'auth_type = any',
    'pool_mode = transaction',
    `default_pool_size = ${size}`,
  ];
  writeFileSync(join(cwd, 'pgbouncer.ini'), settings.join('\n'));
  const child = spawn(pgBouncer!, ['pgbouncer.ini'], { cwd, ...owner });
  const closed = once(child, 'close');
  onTestFinished(async () => {
    child.kill('SIGKILL');
    await closed.finally(() => rmSync(cwd, { recursive: true, force: true }));
  });
  let log = '';
  await new Promise<void>((resolve, reject) => {
    createInterface(child.stderr).on('line', (line) => {
      log += `${line}\n`;
      if (/process up/.test(line)) resolve();
    });
    closed.then(() => reject(new Error(`PgBouncer did not start.\n${log}`)), reject);
  });
  const base = `postgres://test@127.0.0.1:${port}`;
  return { url: `${base}/app`, locksUrl: `${base}/locks` };
}
