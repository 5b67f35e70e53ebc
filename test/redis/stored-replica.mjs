// One replica with `sessions` and `peers` on one connection, as the manual has it. See replica.mjs.
import { createServer } from 'node:http';
import KeyvRedis, { createClient } from '@keyv/redis';
import { createServerAuth, createServerPeers } from 'axios-auth-client/server';
import Keyv from 'keyv';

const [url, baseURL] = process.argv.slice(2);
const redis = createClient({ url }).on('error', () => {});
await redis.connect();
const { handle } = createServerAuth({
  axios: { baseURL },
  refresh: '/refresh',
  refreshTimeoutMs: 8000,
  secret: 'a secret of thirty-two characters',
  sessions: new Keyv(new KeyvRedis(redis)),
  peers: createServerPeers({ redis }),
});

const routes = {
  '/login': (auth, { searchParams }) => auth.setSession(Object.fromEntries(searchParams)),
  '/me': async (auth) => (await auth.axios.get('/me')).data.user,
};

const server = createServer(async ({ url: path, headers: { cookie } }, response) => {
  const target = new URL(path, 'http://site');
  const answer = await handle(new Request(target, { headers: { cookie } }), async (auth) => {
    const page = await routes[target.pathname](auth, target).catch(({ code }) => code);
    return Response.json({ page });
  });
  response.setHeader('Set-Cookie', answer.headers.getSetCookie()).end(await answer.text());
});
server.listen(0, '127.0.0.1', () => console.log(`http://127.0.0.1:${server.address().port}`));
process.stdin.on('close', () => process.exit()).resume();
