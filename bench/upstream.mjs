// The API of the `forward` measure. It sends as many megabytes as it was sent, or else a small reply.
import { createServer } from 'node:http';
import { pipeline } from 'node:stream/promises';

const CHUNK = Buffer.alloc(65_536);

const server = createServer(async (request, response) => {
  let bytes = 0;
  for await (const chunk of request) bytes += chunk.length;
  if (!bytes) return response.setHeader('content-type', 'application/json').end('{"user":"demo"}');
  await pipeline(function* () {
    for (; bytes > 0; bytes -= CHUNK.length) yield CHUNK;
  }, response);
}).listen(0, '127.0.0.1', () => process.send(`http://127.0.0.1:${server.address().port}`));
process.on('disconnect', () => process.exit());
