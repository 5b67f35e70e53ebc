// oidc-provider with one public client, whose tokens it rotates. See start.ts for the protocol.
import { once } from 'node:events';
import { createServer } from 'node:http';
import Provider from 'oidc-provider';

const realNow = Date.now;
let aheadMs = 0;
Date.now = () => realNow() + aheadMs;

const server = createServer().listen(0, '127.0.0.1');
await once(server, 'listening');
const url = `http://127.0.0.1:${server.address().port}`;

const provider = new Provider(url, {
  clients: [
    {
      client_id: 'app',
      token_endpoint_auth_method: 'none',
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

console.log(url);
process.stdin.on('end', () => process.exit()).resume();
