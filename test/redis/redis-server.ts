import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { Redis } from 'ioredis';
import { beforeEach, expect, onTestFinished, vi } from 'vitest';
import { scratchFolder } from '../support/commands.js';
import { leaveOut } from '../support/left-out.js';
import { CLIENTS } from './clients.mjs';
import { freePort } from '../support/free-port.js';

export const eventually = (check) => vi.waitFor(check, { timeout: 25_000, interval: 20 });

export function needsRedis() {
  const isMissing = !!spawnSync('redis-server', ['--version']).error;
  beforeEach(({ skip }) => {
    if (isMissing) leaveOut(skip, 'redis-server is not installed.');
  });
}

/** A redis-server on loopback until the test ends. */
export async function startRedis(config = {}) {
  const [dir, port] = [scratchFolder(), await freePort()];
  const all = { bind: '127.0.0.1', port, dir, save: '', rdbcompression: 'no', ...config };
  const args = Object.entries(all).flatMap(([name, value]) => [`--${name}`, `${value}`]);
  let child, closed;

  async function start() {
    child = spawn('redis-server', args);
    closed = once(child, 'close');
    let log = '';
    await new Promise<void>((resolve, reject) => {
      createInterface(child.stdout).on('line', (line) => {
        log += `${line}\n`;
        if (/ready to accept/i.test(line)) resolve();
      });
      closed.then(() => reject(new Error(`redis-server did not start.\n${log}`)), reject);
    });
  }
  async function kill() {
    child.kill('SIGKILL');
    await closed;
  }

  await start();
  const url = `redis://127.0.0.1:${port}`;
  const admin = new Redis(url).on('error', () => {});
  onTestFinished(() => (admin.disconnect(), kill()));
  return {
    url,
    port,
    admin,
    start,
    kill,
    freeze: () => child.kill('SIGSTOP'),
    thaw: () => child.kill('SIGCONT'),
    dump: () => admin.save().then(() => readFileSync(join(dir, 'dump.rdb'), 'latin1')),

    /** Every command from now on, also those inside a script. */
    async monitor() {
      const commands: string[][] = [];
      const monitor = await admin.monitor();
      monitor.on('error', () => {}).on('monitor', (_time, command) => commands.push(command));
      onTestFinished(() => monitor.disconnect());
      /** Who has asked for a lease, once for each time. */
      const claims = () =>
        commands.filter((it) => it[7] === 'swap' && it[10] !== 'free').map((it) => it[8]);
      return { commands, claims };
    },
  };
}

/** Three masters, each with a third of the slots. */
export async function startCluster(config = {}) {
  const nodes = [];
  for (const from of [0, 5462, 10_924]) {
    const bus = await freePort();
    const node = await startRedis({ 'cluster-enabled': 'yes', 'cluster-port': bus, ...config });
    await node.admin.call('cluster', 'addslotsrange', from, Math.min(from + 5461, 16_383));
    await nodes[0]?.admin.call('cluster', 'meet', '127.0.0.1', node.port, bus);
    nodes.push({ ...node, firstSlot: from });
  }
  for (const { admin } of nodes) {
    await eventually(async () => expect(await admin.cluster('INFO')).toMatch('cluster_state:ok'));
  }
  return nodes;
}

export async function connect(client, url, options = {}) {
  const { redis, close } = await CLIENTS[client](url, options);
  onTestFinished(close);
  return redis;
}
