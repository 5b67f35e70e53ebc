// A hook calls json() on a response that the app wants as a stream.
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { setTimeout as delay } from 'node:timers/promises';
import { inspect } from 'node:util';
import { gzipSync } from 'node:zlib';
import axios from 'axios';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { listen } from '../../../examples/api/listen.js';
import { gate } from '../../support/backend.js';
import { failure, signedIn } from '../../support/client.js';
import { watchUncaught } from '../../support/uncaught.js';

/** Asks for a body that begins with `start` and stalls. It resolves once the hook is reading. */
async function download(hook, adapter, start, config = {}) {
  const [served, reading] = [gate(), gate()];
  const server = await listen((_, response) => {
    response.write(start);
    served.open({ response, closed: once(response, 'close') });
  });
  onTestFinished(server.close);
  async function read({ json }) {
    reading.open();
    await json();
  }
  const client = await signedIn({ [hook]: read }, undefined, { baseURL: server.url, adapter });
  const sending = client.api.get('/file', { responseType: 'stream', ...config });
  await reading.opened;
  return { ...client, ...(await served.opened), sending };
}

describe.each(['shouldRefresh', 'tokensFromResponse'])('while %s reads the JSON', (hook) => {
  describe.each(['http', 'fetch'])('on the %s adapter', (adapter) => {
    it('an abort fails the request, and nothing else', async () => {
      const uncaught = watchUncaught();
      const controller = new AbortController();
      const { sending, closed } = await download(hook, adapter, '{"a":', {
        signal: controller.signal,
      });
      controller.abort();
      expect((await failure(sending)).code).toBe('ERR_CANCELED');
      await closed;
      expect(await uncaught()).toEqual([]);
    });

    it('a timeout fails the request, and frees its connection', async () => {
      const uncaught = watchUncaught();
      const { sending, closed } = await download(hook, adapter, '{"a":', { timeout: 500 });
      // The adapter's own timer may be the first, and then it is the body that fails.
      await failure(sending.then(({ data }) => text(data)));
      await closed;
      expect(await uncaught()).toEqual([]);
    });

    it('a broken connection fails whoever reads the body, and shows no token', async () => {
      const uncaught = watchUncaught();
      const { sending, response, tokens } = await download(hook, adapter, '{"a":');
      response.destroy();
      const { data } = await sending;
      expect(await uncaught()).toEqual([]);
      expect(inspect(await failure(text(data)), { depth: 20 })).not.toContain(tokens.accessToken);
    });
  });
});

describe('the Node stream that the app gets', () => {
  it('tells a listener of a break that came before it was added', async () => {
    const { sending, response } = await download('shouldRefresh', 'http', '{"a":');
    response.destroy();
    const { data } = await sending;
    await delay(20);
    const [error] = await once(data.resume(), 'error');
    expect(error.code).toBe('ECONNRESET');
  });

  it('needs no listener for a break, as the response itself needs none', async () => {
    const uncaught = watchUncaught();
    const { sending, response } = await download('shouldRefresh', 'http', 'Some text, not JSON');
    const { data } = await sending;
    await once(data, 'data');
    response.destroy();
    await vi.waitUntil(() => data.destroyed);
    expect(await uncaught()).toEqual([]);
  });

  it('frees the connection when it is destroyed', async () => {
    const uncaught = watchUncaught();
    const { sending, closed } = await download('shouldRefresh', 'http', 'Some text, not JSON');
    const { data } = await sending;
    await once(data, 'data');
    data.destroy();
    await closed;
    expect(await uncaught()).toEqual([]);
  });
});

it.each(['http', 'fetch'])('reads a compressed body, which stays whole (%s)', async (adapter) => {
  const body = JSON.stringify({ code: 'ok', rows: 'x'.repeat(100_000) });
  const server = await listen((_, response) =>
    response.writeHead(200, { 'content-encoding': 'gzip' }).end(gzipSync(body)),
  );
  onTestFinished(server.close);
  const codes = [];
  const shouldRefresh = async ({ json }) => void codes.push((await json())?.code);
  const { api } = await signedIn({ shouldRefresh }, undefined, { baseURL: server.url, adapter });
  const { data } = await api.get('/file', { responseType: 'stream' });
  expect([codes, await text(data)]).toEqual([['ok'], body]);
});

it.each([
  ['plain', {}, Buffer.from('{"a":')],
  ['compressed', { 'content-encoding': 'gzip' }, gzipSync('{"a":1}').subarray(0, 14)],
])('fails a %s body that broke off before the hook asked for it', async (_, headers, start) => {
  const served = gate();
  const server = await listen((_, response) => {
    response.writeHead(200, headers).write(start);
    served.open(response);
  });
  onTestFinished(server.close);
  let source;
  const adapter = async (config) => {
    const response = await axios.getAdapter('http')(config);
    source = response.data;
    return response;
  };
  async function shouldRefresh({ json }) {
    (await served.opened).destroy();
    await vi.waitUntil(() => source.destroyed);
    await json();
  }
  const { api } = await signedIn({ shouldRefresh }, undefined, { baseURL: server.url, adapter });
  const { data } = await api.get('/file', { responseType: 'stream' });
  expect((await failure(text(data))).code).toBe('ECONNRESET');
});

it('leaves unread a stream of a kind that can have no twin', async () => {
  const data = (async function* () {
    yield Buffer.from('{"a":1}');
  })();
  const adapter = async (config) => ({ status: 200, data, config });
  const shouldRefresh = async ({ json }) => (await json()) !== undefined;
  const { api } = await signedIn({ shouldRefresh }, undefined, { adapter });
  expect(await text((await api.get('/file')).data)).toBe('{"a":1}');
});
