// One replica of a site, on the built package. It prints its URL, and exits when its input closes.
import { createServer } from 'node:http';
import axios from 'axios';
import { createAuthClient, createCookieStore } from 'axios-auth-client';
import { createServerPeers } from 'axios-auth-client/server';
import { parse, serialize } from 'cookie';
import { CLIENTS } from './clients.mjs';

const [client, redisUrl, baseURL] = process.argv.slice(2);
const { redis } = await CLIENTS[client](redisUrl);
const peers = createServerPeers({ redis });

const server = createServer(async (request, response) => {
  const cookies = parse(request.headers.cookie ?? '');
  const jar = {
    get: (name) => cookies[name],
    set: (...cookie) => response.appendHeader('Set-Cookie', serialize(...cookie)),
  };
  const reported = [];
  const auth = createAuthClient(axios.create({ baseURL }), {
    refresh: '/refresh',
    revoke: '/revoke',
    store: createCookieStore({ jar }),
    peers,
    onError: ({ code }) => reported.push(code),
  });
  const routes = {
    '/me': async () => (await auth.axios.get('/me')).data.user,
    '/logout': () => auth.logout().then(() => 'logged out'),
    '/ping': () => redis.ping(),
  };
  const page = await routes[request.url]().catch(({ code }) => code);
  auth.dispose();
  response.end(JSON.stringify({ page, reported }));
});
server.listen(0, '127.0.0.1', () => console.log(`http://127.0.0.1:${server.address().port}`));
process.stdin.on('close', () => process.exit()).resume();
