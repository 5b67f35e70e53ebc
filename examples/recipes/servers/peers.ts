import type { IncomingMessage, ServerResponse } from 'node:http';
import axios from 'axios';
import { createAuthClient, createCookieStore } from 'axios-auth-client';
import { createServerPeers } from 'axios-auth-client/server';
import { parse, serialize } from 'cookie';
import { createClient } from 'redis';

export function authFor(baseURL: string, request: IncomingMessage, response: ServerResponse) {
  const cookies = parse(request.headers.cookie ?? '');
  const jar = {
    get: (name: string) => cookies[name],
    set(name: string, value: string, attributes: object) {
      response.appendHeader('Set-Cookie', serialize(name, value, attributes));
      response.setHeader('Cache-Control', 'private, no-store');
    },
  };
  // #region jar
  const auth = createAuthClient(axios.create({ baseURL }), {
    refresh: '/auth/refresh',
    store: createCookieStore({ jar }),
    peers: createServerPeers(), // add this line
  });
  // #endregion
  return auth;
}

export async function connectPeers(url: string) {
  // #region redis
  const redis = createClient({ url }); // or ioredis: new Redis(url)
  redis.on('error', console.error); // without this listener, Node exits when Redis disconnects
  await redis.connect();

  const peers = createServerPeers({ redis });
  // #endregion
  return { redis, peers };
}
