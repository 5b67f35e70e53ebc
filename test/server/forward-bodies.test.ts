// The API gets a body as the browser sent it, and the next request on the connection is whole.
import { once } from 'node:events';
import { buffer, text } from 'node:stream/consumers';
import { setTimeout as delay } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { gate } from '../support/backend.js';
import { watchUncaught } from '../support/uncaught.js';
import { start } from './forward-support.js';

const MB = 1024 * 1024;
const METHODS = ['POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS', 'SEARCH'];
const LIKE_A_REQUEST = 'GET /v1/other HTTP/1.1\r\nHost: api\r\n\r\n';

/** A function stands for a chunk that takes a while. */
function streamOf(...chunks) {
  async function* inTurn() {
    for (const one of chunks) yield Buffer.from(typeof one === 'function' ? await one() : one);
  }
  return (ReadableStream as any).from(inTurn());
}
const lateChunk = () => delay(200, LIKE_A_REQUEST);
const echo = async (request, response) => response.end(await text(request).catch(() => 'broken'));
const paths = ({ seen }) => seen.map(({ url }) => url);

describe.each(['http', 'fetch'])('forward on the %s adapter', (adapter) => {
  describe.each(METHODS)('by %s', (method) => {
    it('sends a body of unknown length in chunks', async () => {
      const { api, send } = await start(adapter, false);
      api.serve = echo;
      const response = await send('/api/x', { method, body: streamOf('', LIKE_A_REQUEST) });
      expect(await response.text()).toBe(LIKE_A_REQUEST);
      expect(api.seen[0].headers['transfer-encoding']).toBe('chunked');
      await send('/api/next');
      expect(paths(api)).toEqual(['/v1/x', '/v1/next']);
    });

    it('sends no chunks for a stream that proves empty, which some APIs would refuse', async () => {
      const { api, send } = await start(adapter, false);
      api.serve = echo;
      expect(await (await send('/api/x', { method, body: streamOf('') })).text()).toBe('');
      expect(api.seen[0].headers).not.toHaveProperty('transfer-encoding');
    });
  });

  describe('with a length that is too large to keep', () => {
    const [declared, headers] = ['x'.repeat(MB + 1), { 'content-length': String(MB + 1) }];

    it('passes that length on', async () => {
      const { api, send } = await start(adapter, false);
      api.serve = async (request, response) => response.end(`${(await buffer(request)).length}`);
      const response = await send('/api/x', {
        method: 'DELETE',
        headers,
        body: streamOf(declared),
      });
      expect(await response.text()).toBe(headers['content-length']);
      expect(api.seen[0].headers).toMatchObject(headers);
    });

    it.each([
      ['longer', () => streamOf('x', declared.slice(1) + LIKE_A_REQUEST)],
      ['longer by a late chunk', () => streamOf(declared, lateChunk)],
      ['shorter', () => streamOf('x', 'x')],
    ])('answers 400 to a body that is %s', async (_, make) => {
      const { api, send } = await start(adapter, false, { timeout: 2000 });
      api.serve = echo;
      expect((await send('/api/x', { method: 'PUT', headers, body: make() })).status).toBe(400);
      expect(await (await send('/api/next')).text()).toBe('');
      expect(paths(api)).not.toContain('/v1/other');
    });
  });

  it('answers 499, and no more, to an abort while a hook reads the JSON', async () => {
    const uncaught = watchUncaught();
    const [reading, served, controller] = [gate(), gate(), new AbortController()];
    const shouldRefresh = async ({ json }) => (reading.open(), (await json())?.code === 'expired');
    const { api, send } = await start(adapter, false, {}, { shouldRefresh });
    api.serve = (_, response) => (response.write('{"a":'), served.open([once(response, 'close')]));
    const sending = send('/api/x', { signal: controller.signal });
    await reading.opened;
    controller.abort();
    expect((await sending).status).toBe(499);
    await Promise.all(await served.opened);
    expect(await uncaught()).toEqual([]);
  });
});
