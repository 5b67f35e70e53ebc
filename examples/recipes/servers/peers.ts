import type { IncomingMessage, ServerResponse } from 'node:http';
import axios from 'axios';
import {
  createAuthClient,
  createCookieStore,
  oauth2,
  type Peers,
  type StoredSession,
} from 'axios-auth-client';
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

/** A table of the app's database, with a JSON value for each account. */
export interface Sessions {
  get(account: string): Promise<StoredSession | undefined>;
  set(account: string, session: StoredSession): Promise<unknown>;
  delete(account: string): Promise<unknown>;
}

interface Provider {
  baseURL: string;
  tokenUrl: string;
  clientId: string;
  clientSecret: string;
}

export function createWorker(provider: Provider, sessions: Sessions, peers: Peers) {
  const { baseURL, tokenUrl, clientId, clientSecret } = provider;
  function authOf(account: string) {
    return createAuthClient(axios.create({ baseURL }), {
      ...oauth2({ tokenUrl, clientId, clientSecret }),
      peers, // createServerPeers({ redis })
      store: {
        get: async () => (await sessions.get(account)) ?? null,
        set: async (session) => void (await sessions.set(account, session)),
        clear: async () => void (await sessions.delete(account)),
        sharedKey: account, // a row that is gone means a logout
      },
    });
  }
  return authOf;
}
