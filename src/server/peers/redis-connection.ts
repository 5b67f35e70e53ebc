/* Runs scripts on the app's Redis client: a few at a time, and with a limit on the wait. */
import type { Rule } from '../../platform/checks.js';
import { fieldsOf, hasMethods } from '../../platform/guards.js';
import { noop } from '../../platform/tasks.js';
import { inBackground, pause } from './timers.js';

/** A node-redis or ioredis client, or their client for a cluster. */
export interface RedisClient {
  eval(script: string, ...rest: never[]): Promise<unknown>;
}

export const REDIS_CLIENT: Rule = [
  (client) => hasMethods(client, 'eval', 'sendCommand'),
  'a node-redis or ioredis client',
];

export type RunScript = (script: string, keys: string[], args: string[]) => Promise<unknown>;

/** `EVAL` is the one command used, and the two libraries differ in how they take its keys. */
export function scriptRunnerOf(client: RedisClient): RunScript {
  const redis: { eval(script: string, ...rest: unknown[]): Promise<unknown> } = client;
  const isIoredis = hasMethods(client, 'defineCommand');
  return async (script, keys, args) =>
    isIoredis
      ? redis.eval(script, keys.length, ...keys, ...args)
      : redis.eval(script, { keys, arguments: args });
}

/** Enough to keep a connection busy, and few enough to be answered at once by a healthy Redis. */
export const MAX_IN_FLIGHT = 64;

/** @param isUrgent It goes before all that are not. */
export type QueueScript = (isUrgent: boolean, ...script: Parameters<RunScript>) => Promise<unknown>;

/**
 * Ten thousand sessions expire together. Sent all at once, their commands would time out in the
 * client's own queue, which looks like an outage, and leases would expire behind them.
 */
export function withQueue(run: RunScript): QueueScript {
  const urgent = new Set<() => void>();
  const ordinary = new Set<() => void>();
  let inFlight = 0;

  function passOn(): void {
    const waiting = urgent.size ? urgent : ordinary;
    const [next] = waiting;
    if (next && waiting.delete(next)) next();
    else inFlight--;
  }

  return async (isUrgent, ...script) => {
    if (inFlight < MAX_IN_FLIGHT) inFlight++;
    else await new Promise<void>((start) => (isUrgent ? urgent : ordinary).add(start));
    return run(...script).finally(passOn);
  };
}

/*
 * Time is counted in ticks of a timer. A process that is too busy to read its replies misses ticks
 * as well, and so does not take its own load for an outage.
 */
const TICK_MS = 250;
/** The oldest command is still unanswered after so many. */
const STALL_TICKS = 4;
/** Replies do come, but a command has waited so long behind the others. */
const QUEUE_TICKS = 16;
/** A command that never ends must not keep Redis out of use for good. */
const RETRY_MS = 10_000;

/** A planned failover holds up writes for a second or two. */
const PATIENCE_MS = 4000;

/** Redis has not answered. Unlike a refusal, that often passes in a moment. */
class Silence extends Error {
  readonly since = Date.now();
}

/** Sends a step again while a silence is young. After that nobody waits, until Redis has answered. */
export async function patiently<T>(step: () => Promise<T>): Promise<T> {
  // On a slow link each late answer ends a silence, and the next is young again.
  const start = Date.now();
  for (;;) {
    try {
      return await step();
    } catch (error) {
      const since = error instanceof Silence ? Math.min(start, error.since) : -Infinity;
      if (Math.abs(Date.now() - since) >= PATIENCE_MS) throw error;
    }
    await pause(TICK_MS);
  }
}

interface Command {
  sentAtTick: number;
  reject(error: Error): void;
}

/**
 * Both clients queue commands while they reconnect, for a long time or for ever. This fails them
 * after a second, and sends no more until one of those has ended.
 */
export function withTimeout(run: RunScript): RunScript {
  const pending = new Set<Command>();
  let outage: { error: Error; overdue: Set<Command>; cancel(): void } | undefined;
  let silence: Silence | undefined;
  let stopTicking = noop;
  let ticks = 0;
  let oldest: [command: Command, sinceTick: number] | undefined;

  function endOutage(): void {
    outage?.cancel();
    outage = undefined;
  }

  function tick(): void {
    const [first] = pending as unknown as [Command];
    if (oldest?.[0] !== first) oldest = [first, ticks];
    ticks++;
    if (ticks - oldest[1] < STALL_TICKS && ticks - first.sentAtTick < QUEUE_TICKS) {
      stopTicking = inBackground(TICK_MS, tick);
      return;
    }
    const error = (silence ??= new Silence('no answer in time'));
    outage = { error, overdue: new Set(pending), cancel: inBackground(RETRY_MS, endOutage) };
    for (const command of pending) command.reject(error);
    pending.clear();
  }

  return (...script) =>
    new Promise((resolve, reject) => {
      if (outage) return reject(outage.error);
      const command = { sentAtTick: ticks, reject };
      if (!pending.size) stopTicking = inBackground(TICK_MS, tick);
      pending.add(command);
      const reply = run(...script);
      const onEnd = (): void => {
        if (outage?.overdue.has(command)) endOutage();
        if (pending.delete(command) && !pending.size) stopTicking();
      };
      reply.then(() => (silence = undefined), noop);
      reply.then(onEnd, onEnd);
      reply.then(resolve, reject);
    });
}

/** The slot of a key in a cluster: the CRC-16/XMODEM of what it has in braces, which is ASCII here. */
function slotOf(key: string): number {
  let crc = 0;
  for (const char of key.slice(key.indexOf('{') + 1, key.indexOf('}'))) {
    crc ^= char.charCodeAt(0) << 8;
    for (let bit = 0; bit < 8; bit++) crc = ((crc << 1) ^ (crc & 0x8000 ? 0x1021 : 0)) & 0xffff;
  }
  return crc % 16_384;
}

/** The address of the master that has this key. A client that is no cluster's gives nothing. */
function masterOf(client: RedisClient, key: string): unknown {
  const { slots } = fieldsOf(client);
  const shard: unknown = Array.isArray(slots) ? slots[slotOf(key)] : undefined;
  // ioredis lists a shard's addresses, the master's first. node-redis describes its nodes.
  return Array.isArray(shard) ? shard[0] : fieldsOf(fieldsOf(shard).master).address;
}

/** Each master has its own queue and its own outages, so a dead one holds up no other. */
export function connectionTo(client: RedisClient): QueueScript {
  const run = scriptRunnerOf(client);
  const queues = new Map<unknown, QueueScript>();
  return (isUrgent, script, keys, args) => {
    const master = masterOf(client, keys[0]!);
    const queue = queues.get(master) ?? withQueue(withTimeout(run));
    queues.set(master, queue);
    return queue(isUrgent, script, keys, args);
  };
}
