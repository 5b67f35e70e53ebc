import KeyvRedis, { createClient } from '@keyv/redis';
import { createServerPeers } from 'axios-auth-client/server';
import Keyv from 'keyv';
import { sessions as inMemory } from './memory';

async function inRedis(url: string) {
  const redis = createClient({ url });
  await redis.on('error', console.error).connect();
  const sessions = new Keyv<string>(new KeyvRedis<string>(redis));
  return { sessions, peers: createServerPeers({ redis }) };
}

const url = process.env.REDIS_URL;
export const { sessions, peers } = url
  ? await inRedis(url)
  : { sessions: inMemory, peers: undefined };
