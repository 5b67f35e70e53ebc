import { once } from 'node:events';
import { createServer } from 'node:http2';
import { text } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { expect, it, onTestFinished } from 'vitest';
import { start } from './forward-support.js';

/** A site whose API speaks HTTP/2 and takes any token. */
async function startOverHttp2(serve, options?) {
  const server = createServer(serve).listen(0, '127.0.0.1');
  const sessions = [];
  server.on('session', (session) => sessions.push(session));
  onTestFinished(() => void (server.close(), sessions.forEach((session) => session.destroy())));
  await once(server, 'listening');
  const baseURL = `http://127.0.0.1:${(server.address() as any).port}`;
  return start('http', false, { baseURL, httpVersion: 2 }, options);
}

it('sends a body of unknown length over HTTP/2, which has its own framing', async () => {
  const { send } = await startOverHttp2(async (request, response) =>
    response.end(await text(request)),
  );
  const response = await send('/api/x', { method: 'POST', body: new Blob(['body']).stream() });
  expect(await response.text()).toBe('body');
});

it('shows a hook and the browser a reply that comes before the upload is over', async () => {
  const seen = [];
  const shouldRefresh = async ({ json }) => void seen.push(await json());
  const refuse = (_, response) => response.writeHead(413).end('{"error":"too large"}');
  const { send } = await startOverHttp2(refuse, { shouldRefresh });
  const body = new Blob([Buffer.alloc(5_000_000)]).stream();
  const response = await send('/api/x', { method: 'POST', body });
  expect([seen, await response.json()]).toEqual([[{ error: 'too large' }], { error: 'too large' }]);
});

it.each([
  ['keeps the length of a plain body', Buffer.from('body'), {}, '4'],
  ['drops the length of a decoded body', gzipSync('body'), { 'content-encoding': 'gzip' }, null],
])('%s over HTTP/2', async (_, bytes, headers, length) => {
  const { send } = await startOverHttp2((_, response) =>
    response.writeHead(200, { ...headers, 'content-length': bytes.length }).end(bytes),
  );
  const response = await send('/api/x');
  expect([await response.text(), response.headers.get('content-length')]).toEqual(['body', length]);
});

it('passes on a range that a hook has read over HTTP/2', async () => {
  const shouldRefresh = async ({ json }) => (await json()) === 'expired';
  const serve = (_, response) => response.writeHead(206).end('12');
  const { send } = await startOverHttp2(serve, { shouldRefresh });
  const response = await send('/api/x', { headers: { range: 'bytes=0-1' } });
  expect([response.status, await response.text()]).toEqual([206, '12']);
});
