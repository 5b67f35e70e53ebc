import { once } from 'node:events';

async function connect(redis) {
  await redis.on('error', () => {}).connect();
  return { redis, close: () => redis.destroy() };
}

async function ready(redis) {
  await once(
    redis.on('error', () => {}),
    'ready',
  );
  return { redis, close: () => redis.disconnect() };
}

/** Each way to reach Redis, with its library's defaults. */
export const CLIENTS = {
  'node-redis': async (url, options) =>
    connect((await import('redis')).createClient({ url, ...options })),
  ioredis: async (url, options) => ready(new (await import('ioredis')).Redis(url, options)),
  'node-redis cluster': async (url) =>
    connect((await import('redis')).createCluster({ rootNodes: [{ url }] })),
  'ioredis cluster': async (url) => ready(new (await import('ioredis')).Cluster([url])),
};
