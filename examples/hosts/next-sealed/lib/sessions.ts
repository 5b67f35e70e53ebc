import { createClient } from '@keyv/redis';
import { createServerPeers } from 'axios-auth-client/server';

export const sessions = undefined;

// One process needs no peers. Replicas share a Redis.
const url = process.env.REDIS_URL;
const redis = url ? await createClient({ url }).on('error', console.error).connect() : undefined;

export const peers = createServerPeers({ redis });
