import KeyvRedis, { createClient } from '@keyv/redis';
import { createServerAuth, createServerPeers } from 'axios-auth-client/server';
import Keyv from 'keyv';

export async function onRedis(url: string, baseURL: string, secret: string) {
  // #region redis
  const redis = createClient({ url });
  redis.on('error', console.error); // without this listener, Node exits when Redis disconnects
  await redis.connect();

  const serverAuth = createServerAuth({
    axios: { baseURL },
    refresh: '/auth/refresh',
    revoke: '/auth/logout',
    secret,
    sessions: new Keyv(new KeyvRedis(redis)),
    peers: createServerPeers({ redis }), // leave it out if you run one process
  });
  // #endregion
  return { serverAuth, redis };
}
