import type { Rule } from '../../platform/checks.js';
import { hasMethods } from '../../platform/guards.js';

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
