// oidc-provider with a public client, whose tokens it rotates, and a confidential one.
// See start.ts for the protocol.
import { once } from 'node:events';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { deserialize, serialize } from 'node:v8';
import Provider from 'oidc-provider';
import MemoryAdapter from 'oidc-provider/lib/adapters/memory_adapter.js';

const realNow = Date.now;
let aheadMs = 0;
Date.now = () => realNow() + aheadMs;

const server = createServer().listen(0, '127.0.0.1');
await once(server, 'listening');
const url = process.env.PUBLIC_URL;

const file = `${process.env.DATA_FOLDER}/db`;
const database = existsSync(file) ? deserialize(readFileSync(file)) : new Map();
process.on('exit', () => writeFileSync(file, serialize(database)));

const provider = new Provider(url, {
  adapter: (model) => new MemoryAdapter(model, database),
  clients: [
    {
      client_id: 'app',
      token_endpoint_auth_method: 'none',
      grant_types: ['authorization_code', 'refresh_token'],
      redirect_uris: [`${url}/callback`],
    },
    {
      client_id: 'server',
      client_secret: 'a secret: with + and %',
      grant_types: ['authorization_code', 'refresh_token'],
      redirect_uris: [`${url}/callback`],
    },
  ],
  features: { revocation: { enabled: true } },
  ttl: { AccessToken: 300 },
}).callback();

server.on('request', (request, response) => {
  const { pathname, searchParams } = new URL(request.url, url);
  if (pathname !== '/clock') return provider(request, response);
  aheadMs += Number(searchParams.get('seconds')) * 1000;
  response.writeHead(204).end();
});

console.log(`http://127.0.0.1:${server.address().port}`);
process.stdin.on('end', () => process.exit()).resume();
