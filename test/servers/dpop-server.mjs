// Serves dpop-provider.mjs, with nonces unless NO_NONCES is set. See start.ts for the protocol.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { createDpopProvider } from './dpop-provider.mjs';

const realNow = Date.now;
let aheadMs = 0;
Date.now = () => realNow() + aheadMs;

const server = createServer().listen(0, '127.0.0.1');
await once(server, 'listening');
const url = `http://127.0.0.1:${server.address().port}`;
const { PUBLIC_URL, NO_NONCES } = process.env;
const provider = createDpopProvider(PUBLIC_URL, { hasNonces: !NO_NONCES }).callback();

server.on('request', (request, response) => {
  const { pathname, searchParams } = new URL(request.url, url);
  // Node's own `Date` header would tell the real time.
  response.setHeader('Date', new Date(Date.now()).toUTCString());
  if (pathname !== '/clock') return provider(request, response);
  aheadMs += Number(searchParams.get('seconds')) * 1000;
  response.writeHead(204).end();
});

console.log(url);
process.stdin.on('end', () => process.exit()).resume();
