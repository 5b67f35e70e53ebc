import { createServerPeers } from 'axios-auth-client/server';
import { createClient } from 'redis';

// One process needs none of this file. Replicas share a Redis.
const url = process.env.REDIS_URL;
const redis = url ? await createClient({ url }).on('error', console.error).connect() : undefined;

export const peers = createServerPeers({ redis });
