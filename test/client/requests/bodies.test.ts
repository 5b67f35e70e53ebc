import { Agent } from 'node:http';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { inspect } from 'node:util';
import NodeFormData from 'form-data';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { createBackend } from '../../support/backend.js';
import {
  advance,
  API,
  failure,
  muteConsole,
  overHttp,
  signedIn,
  useFakeTime,
  watch,
} from '../../support/client.js';

const isInvalidToken = async (response) => (await response.json())?.error === 'invalid_token';

function formOf(Form) {
  const form = new Form();
  form.append('file', 'payload');
  return form;
}

describe('an upload that gets 401', () => {
  it.each([
    ['a Node stream', 'http', () => Readable.from(['payload'])],
    ['the form-data package', 'http', () => formOf(NodeFormData)],
    ['a web stream', 'fetch', () => new Blob(['payload']).stream()],
  ])('is not sent again empty if it is %s', async (_, adapter, make) => {
    const { api, backend } = await overHttp({}, { adapter });
    backend.expire();
    const error = await failure(api.post('/upload', make()));
    expect(error).toMatchObject({
      code: 'ERR_BODY_CONSUMED',
      message: expect.stringContaining('stream'),
    });
    expect([error.response, backend.refreshes, backend.calls('/upload').length]).toEqual([
      undefined,
      1,
      1,
    ]);
    expect((await api.post('/upload', make())).data.body).toContain('payload');
  });

  it('is not sent again if it is a web stream that cannot be iterated, as in Safari', async () => {
    const { api, backend } = await signedIn({}, undefined, { transformRequest: [] });
    backend.expire();
    const stream = { getReader: () => new Blob(['payload']).stream().getReader() };
    expect((await failure(api.post('/upload', stream))).code).toBe('ERR_BODY_CONSUMED');
  });

  describe.each(['http', 'fetch'])('with the %s adapter', (adapter) => {
    it.each([
      ['FormData', () => formOf(FormData)],
      ['a Blob', () => new Blob(['payload'])],
      ['a Buffer', () => Buffer.from('payload')],
      ['URLSearchParams', () => new URLSearchParams({ file: 'payload' })],
    ])('is replayed whole if it is %s', async (_, make) => {
      const { api, backend } = await overHttp({}, { adapter });
      backend.expire();
      expect((await api.post('/upload', make())).data.body).toContain('payload');
    });
  });
});

it('holds a stream upload back for a refresh that other requests would not wait for', async () => {
  useFakeTime();
  const backend = createBackend({ lifetime: 600 });
  const { api } = await signedIn({}, backend);
  await api.post('/early', Readable.from([]));
  await advance(580_000);
  const refresh = backend.hold('/refresh');
  const upload = watch(api.post('/upload', Readable.from([])));
  await refresh.arrived;
  expect(backend.calls('/upload')).toEqual([]);
  refresh.release({ status: 404 });
  await advance();
  expect([upload.value.status, backend.refreshes]).toEqual([200, 1]);
});

describe('shouldRefresh', () => {
  it("refreshes on GraphQL's 200 with an auth error", async () => {
    const shouldRefresh = async (response) =>
      (await response.json()).errors?.[0].code === 'EXPIRED';
    const { api, backend } = await overHttp({ shouldRefresh });
    backend.once('/graphql', { body: { errors: [{ code: 'EXPIRED' }] } });
    expect((await api.post('/graphql')).data.user).toBe('first');
    expect(backend.refreshes).toBe(1);
  });

  it('sees the status, method, URL and headers, and a network failure as status 0', async () => {
    const shouldRefresh = vi.fn(() => false);
    const { api, backend } = await signedIn({ shouldRefresh });
    backend.once('/a', {
      status: 401,
      headers: { 'X-Why': ['one', 'two'], 'X-None': undefined },
      body: '<html>',
    });
    backend.once('/b', 'drop');
    await failure(api.put('/a'));
    await failure(api.get('/b'));
    const [refused, dropped] = shouldRefresh.mock.calls.flat() as any[];
    expect(refused).toMatchObject({ status: 401, method: 'PUT', url: `${API}/a` });
    expect([refused.headers.get('x-WHY'), refused.headers.get('x-none')]).toEqual([
      'one, two',
      null,
    ]);
    expect([await refused.json(), await dropped.json()]).toEqual([undefined, undefined]);
    expect([dropped.status, dropped.headers.get('date'), backend.refreshes]).toEqual([0, null, 0]);
  });

  it('may ask for a refresh after a network failure, as when CORS hides a 401', async () => {
    const { api, backend } = await signedIn({ shouldRefresh: ({ status }) => status === 0 });
    backend.once('/me', 'drop');
    expect([(await api.get('/me')).status, backend.refreshes]).toEqual([200, 1]);
  });

  it('leaves the verdict to the default rule if it throws', async () => {
    const logged = muteConsole('error');
    const { api, backend } = await signedIn({
      shouldRefresh: () => Promise.reject(new Error('bug')),
    });
    backend.expire();
    expect((await api.get('/me')).status).toBe(200);
    expect(logged).toHaveBeenCalledWith(new Error('bug'));
  });

  it.each([
    ['fetch', 'blob', (data) => data.text()],
    ['fetch', 'arraybuffer', (data) => Buffer.from(data).toString()],
    ['fetch', 'stream', (data) => new Response(data).text()],
    ['http', 'arraybuffer', (data) => data.toString()],
    ['http', 'stream', (data) => text(data.pipe ? data : undefined)],
  ])(
    'reads the body of a download, which stays whole (%s, %s)',
    async (adapter, responseType, read) => {
      const shouldRefresh = async (response) =>
        (await isInvalidToken(response)) && isInvalidToken(response);
      const { api, backend } = await overHttp({ shouldRefresh }, { adapter, responseType });
      backend.expire();
      expect(JSON.parse(await read((await api.get('/file')).data)).path).toBe('/file');
    },
  );

  it.each(['text/event-stream', 'application/x-ndjson'])(
    'does not wait for the end of %s',
    async (type) => {
      const data = new ReadableStream();
      const adapter = async (config) => ({
        status: 200,
        headers: { 'content-type': type },
        data,
        config,
      });
      const { api } = await signedIn({ shouldRefresh: isInvalidToken }, undefined, { adapter });
      expect((await api.get('/events', { responseType: 'stream' })).data).toBe(data);
    },
  );
});

describe('the unread stream of a 401', () => {
  it('gives up its socket, which the refresh may need', async () => {
    const httpAgent = new Agent({ maxSockets: 1, keepAlive: true });
    onTestFinished(() => httpAgent.destroy());
    const { api, backend } = await overHttp({}, { httpAgent });
    backend.once('/file', { status: 401, body: 'x'.repeat(2_000_000) });
    expect(await text((await api.get('/file', { responseType: 'stream' })).data)).toContain(
      '/file',
    );
  });

  it('is cancelled if it is a web stream', async () => {
    const cancel = vi.fn();
    const backend = createBackend();
    const adapter = vi.fn(backend.adapter);
    adapter.mockResolvedValueOnce({ status: 401, data: new ReadableStream({ cancel }) } as any);
    const { api } = await signedIn({}, backend, { adapter });
    await api.get('/file');
    expect(cancel).toHaveBeenCalledOnce();
  });

  it('does not hinder the replay if it cannot be closed', async () => {
    const backend = createBackend();
    const adapter = vi.fn(backend.adapter);
    adapter.mockResolvedValueOnce({
      status: 401,
      data: { async *[Symbol.asyncIterator]() {} },
    } as any);
    const { api } = await signedIn({}, backend, { adapter });
    expect((await api.get('/file')).status).toBe(200);
  });
});

it('logs a Node download as [stream], since its fields lead to the token', async () => {
  const { api } = await overHttp();
  const { data } = await api.get('/file', { responseType: 'stream' });
  expect(inspect(data)).toBe('[stream]');
  expect(await text(data)).toContain('/file');
});
