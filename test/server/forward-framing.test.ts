// For any method, body and framing, the API gets that body, and then the next request, whole.
import { buffer } from 'node:stream/consumers';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { MAX_REPLAY_BYTES } from '../../src/server/forward/bodies.js';
import { start } from './forward-support.js';

/** Bytes that a server would act on, if it took them for framing. */
const MISLEADING = ['GET /v1/other HTTP/1.1\r\nHost: api\r\n\r\n', '0\r\n\r\n', '\r\n', ''];

const chunk = fc.oneof(
  { weight: 6, arbitrary: fc.uint8Array({ maxLength: 200 }).map((bytes) => Buffer.from(bytes)) },
  { weight: 6, arbitrary: fc.constantFrom(...MISLEADING).map((text) => Buffer.from(text)) },
  // A size stands for that many bytes, so that a failing case prints short.
  { weight: 1, arbitrary: fc.constantFrom(70_000, MAX_REPLAY_BYTES, MAX_REPLAY_BYTES + 1) },
);

const upload = fc.record({
  method: fc.constantFrom('POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS', 'SEARCH', 'PROPFIND'),
  chunks: fc.array(chunk, { maxLength: 5 }),
  framing: fc.constantFrom('length', 'chunked', 'unsaid', 'length of one hop'),
  type: fc.constantFrom('application/json', 'multipart/form-data; boundary=a', undefined),
  isRevoked: fc.boolean(),
});

function headersOf(framing, length, type) {
  return {
    ...(type && { 'content-type': type }),
    ...(framing.startsWith('length') && { 'content-length': String(length) }),
    ...(framing === 'length of one hop' && { connection: 'content-length, transfer-encoding' }),
    ...(framing === 'chunked' && { 'transfer-encoding': 'chunked' }),
  };
}

it.each(['http', 'fetch'])(
  'keeps every body and the next request whole, by %s',
  async (adapter) => {
    const { api, send } = await start(adapter, false);
    const uploadSockets = new Set();
    let served;
    let reuses = 0;
    api.serve = async (request, response) => {
      const { method, url, socket } = request;
      served.push({ line: `${method} ${url}`, socket, body: await buffer(request) });
      response.end('ok');
    };

    const property = fc.asyncProperty(
      upload,
      async ({ method, chunks, framing, type, isRevoked }) => {
        served = [];
        const parts = chunks.map((one) =>
          typeof one === 'number' ? Buffer.alloc(one, 'abc') : one,
        );
        const bytes = Buffer.concat(parts);
        const headers = headersOf(framing, bytes.length, type);
        const sendBody = () =>
          send('/api/x', { method, headers, body: (ReadableStream as any).from(parts) });
        if (isRevoked) api.token = 'revoked';
        if (isRevoked && bytes.length > MAX_REPLAY_BYTES)
          expect((await sendBody()).status).toBe(503);

        expect(await (await sendBody()).text()).toBe('ok');
        expect(await (await send('/api/next')).text()).toBe('ok');
        expect(served.map(({ line }) => line)).toEqual([`${method} /v1/x`, 'GET /v1/next']);
        expect([served[0].body.equals(bytes), served[1].body.length]).toEqual([true, 0]);
        expect(api.seen.filter(({ url }) => url === '/v1/other')).toEqual([]);
        if (uploadSockets.add(served[0].socket).has(served[1].socket)) reuses++;
      },
    );
    await fc.assert(property, { seed: 31, numRuns: 120 });
    // Otherwise each request had a connection of its own, and nothing was shown.
    expect(reuses).toBeGreaterThan(30);
  },
);
