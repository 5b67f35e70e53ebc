import { once } from 'node:events';
import { buffer } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { targetOf } from '../../src/server/forward/target.js';
import { gate } from '../support/backend.js';
import { jwt } from '../support/jwt.js';
import { ID_TOKEN, start } from './forward-support.js';
import { down } from './sessions-support.js';
import { createSite, SITE } from './site.js';

const MB = 1024 * 1024;

const streamOf = (bytes) => new Blob([Buffer.alloc(bytes, 'x')]).stream();
const countBytes = async (request, response) =>
  response.end(String((await buffer(request).catch(() => '')).length));

describe.each([
  ['http', true],
  ['http', false],
  ['fetch', true],
])('forward by %s, with sessions: %s', (adapter, isStored) => {
  it('sends the rest of the path and the query with the token, and none of the credentials', async () => {
    const { api, send } = await start(adapter, isStored, { headers: { 'X-Tenant': 'ours' } });
    const headers = {
      authorization: 'Bearer theirs',
      'x-tenant': 'theirs',
      'x-own': '1',
      connection: 'x-hop',
      'x-hop': '1',
      'x-forwarded-for': '10.0.0.1',
    };
    expect(await (await send('/api/a%2Fb/c?q=1&q=%20', { headers })).text()).toBe('ok');
    const [{ url, headers: got }] = api.seen;
    expect(url).toBe('/v1/a%2Fb/c?q=1&q=%20');
    expect(got).toMatchObject({ 'x-tenant': 'ours', 'x-own': '1' });
    expect(
      Object.keys(got).filter((name) => /cookie|hop|forwarded|content-type/.test(name)),
    ).toEqual([]);
  });

  it('passes a response on decoded, with no cookie, token or public caching', async () => {
    const { api, send } = await start(adapter, isStored);
    api.serve = (_, response) =>
      response
        .writeHead(418, {
          'set-cookie': 'a=1',
          'x-echo': api.token,
          'x-id': ID_TOKEN,
          'x-own': '1',
          'cache-control': 'public',
          'cdn-cache-control': 'max-age=9',
          'content-encoding': 'gzip',
          'access-control-allow-origin': '*',
        })
        .end(gzipSync('tea'));
    const response = await send('/api/x');
    response.headers.delete('date');
    expect([response.status, await response.text()]).toEqual([418, 'tea']);
    expect(Object.fromEntries(response.headers)).toEqual({
      'cache-control': 'private, no-store',
      'x-content-type-options': 'nosniff',
      'x-own': '1',
    });
  });

  it.each([
    ['that it has only read', false],
    ['that it has spent, or got', true],
  ])('drops a header that holds a refresh token %s', async (_, refreshes) => {
    const { api, send } = await start(adapter, isStored);
    const first = api.refreshToken;
    if (refreshes) api.token = 'revoked';
    api.serve = (_, response) =>
      response
        .writeHead(200, { 'x-first': first, 'x-last': `t=${api.refreshToken}`, 'x-own': '1' })
        .end();
    const { headers } = await send('/api/x');
    expect(api.refreshToken !== first).toBe(refreshes);
    expect([...headers.keys()].filter((name) => name.startsWith('x-'))).toEqual([
      'x-content-type-options',
      'x-own',
    ]);
  });

  it('drops a header whose token tokensFromResponse has read, and the client has not taken', async () => {
    const tokensFromResponse = ({ headers }) => headers.get('x-token');
    const { api, send } = await start(adapter, isStored, {}, { tokensFromResponse });
    const expired = jwt({ exp: 1_000_000_000 });
    api.serve = (_, response) => response.writeHead(200, { 'x-token': expired }).end();
    expect((await send('/api/x')).headers.get('x-token')).toBe(null);
    await send('/api/x');
    expect(api.seen[1].headers.authorization).toBe(`Bearer ${api.token}`);
  });

  it.each([302, 307, 204, 304])('passes a %i on', async (status) => {
    const { api, send } = await start(adapter, isStored);
    api.serve = (_, response) => response.writeHead(status, { location: '/elsewhere' }).end();
    const response = await send('/api/x');
    expect([response.status, response.headers.get('location'), api.seen.length]).toEqual([
      status,
      '/elsewhere',
      1,
    ]);
  });

  it.each([
    ['with a length', { 'content-length': String(MB) }],
    ['with none', {}],
  ])('replays a body of 1 MB %s after a refresh', async (_, headers) => {
    const { api, send } = await start(adapter, isStored);
    Object.assign(api, { serve: countBytes, token: 'revoked' });
    expect(
      await (await send('/api/x', { method: 'POST', body: streamOf(MB), headers })).text(),
    ).toBe(String(MB));
  });

  it('asks for a larger one again, which then goes with the new token', async () => {
    const { api, send } = await start(adapter, isStored);
    Object.assign(api, { serve: countBytes, token: 'revoked' });
    const upload = () => send('/api/x', { method: 'PUT', body: streamOf(MB + 1) });
    expect((await upload()).status).toBe(503);
    expect([await (await upload()).text(), api.serial]).toEqual([String(MB + 1), 2]);
  });

  it('streams both ways', async () => {
    const { api, send } = await start(adapter, isStored);
    const { readable, writable } = new TransformStream();
    const [writer, arrived] = [writable.getWriter(), gate()];
    api.serve = (request, response) =>
      request
        .once('data', arrived.open)
        .on('end', () =>
          response.writeHead(200, { 'content-type': 'text/event-stream' }).write('data: 1\n\n'),
        );
    const sending = send('/api/x', { method: 'POST', body: readable });
    void writer.write(new Uint8Array(10));
    await arrived.opened;
    await writer.close();
    const { body, headers } = await sending;
    expect(Buffer.from((await body.getReader().read()).value).toString()).toBe('data: 1\n\n');
    expect(headers.get('x-accel-buffering')).toBe('no');
  });

  it.each(['abort before', 'abort after', 'cancel'])(
    'passes on the end of a request: %s',
    async (how) => {
      const { api, send } = await start(adapter, isStored);
      const [served, controller] = [gate(), new AbortController()];
      api.serve = (_, response) => (
        how === 'abort before' || response.write('start'),
        served.open([once(response, 'close')])
      );
      const sending = send('/api/x', { signal: controller.signal });
      const [closed] = await served.opened;
      if (how !== 'abort before') await sending;
      if (how === 'cancel') await (await sending).body.cancel();
      else controller.abort();
      await closed;
      expect((await sending).status).toBe(how === 'abort before' ? 499 : 200);
    },
  );

  it('answers 400 to a body that breaks off, and the API sees it break', async () => {
    const { api, send } = await start(adapter, isStored);
    let source;
    const body = new ReadableStream({
      start: (controller) => (source = controller).enqueue(new Uint8Array(9)),
    });
    const read = gate();
    api.serve = (request) => (
      read.open(
        buffer(request).then(
          () => 'whole',
          () => 'broken',
        ),
      ),
      source.error(new Error('gone'))
    );
    expect([(await send('/api/x', { method: 'POST', body })).status, await read.opened]).toEqual([
      400,
      'broken',
    ]);
  });

  it('tells each failure by its status', async () => {
    const { api, send, cookies, close } = await start(adapter, isStored, { timeout: 1000 });
    const statusOf = async (path, headers?) => (await send(path, { headers })).status;
    expect({
      outside: await statusOf('/apiary'),
      upwards: await statusOf('/api/..%2fadmin'),
      otherSite: await statusOf('/api/x', { 'sec-fetch-site': 'cross-site' }),
      otherOrigin: await statusOf('/api/x', { origin: 'https://example.org' }),
      calls: api.seen.length,
      typed: await statusOf('/api/x', { 'sec-fetch-site': 'none' }),
    }).toEqual({
      outside: 404,
      upwards: 400,
      otherSite: 403,
      otherOrigin: 403,
      calls: 0,
      typed: 200,
    });
    api.serve = () => {};
    expect(await statusOf('/api/x')).toBe(504);
    await close();
    expect(await statusOf('/api/x')).toBe(502);
    cookies.clear();
    expect(await statusOf('/api/x')).toBe(401);
  });

  it.each([
    [404, 503],
    [401, 401],
  ])('answers a refresh that gets %i with %i', async (refreshStatus, expected) => {
    const { api, send } = await start(adapter, isStored);
    Object.assign(api, { refreshStatus, token: 'revoked' });
    expect((await send('/api/x')).status).toBe(expected);
  });
});

it('answers 503 while the store is down', async () => {
  const { sessions, send } = await start('http', true);
  sessions.on('get', down);
  expect((await send('/api/x')).status).toBe(503);
});

it.each([
  [/options must be/, {}, undefined],
  [/option "prefix"/, {}, {}],
  [/option "prefix"/, {}, { prefix: 'api' }],
  [/option "axios.baseURL"/, { axios: { baseURL: '/api' } }, { prefix: '/api' }],
])('names a wrong argument: %s', async (message, options, where: any) => {
  const { server, request } = createSite(options);
  await expect(server.forward(request(), where)).rejects.toThrow(message);
});

describe('a path', () => {
  const base = new URL('https://api.example.com/v1/');
  const target = (path) => targetOf(new URL(`${SITE}/api/${path}`), '/api', base);

  it('never leads out of baseURL, however often the API decodes it', () => {
    const pieces = [
      '.',
      '..',
      '/',
      '//',
      '\\',
      '%2e',
      '%2E',
      '%2f',
      '%5c',
      '%25',
      '2e',
      '2f',
      ';',
      '%00',
      '%09',
      '%20',
      '@',
      'a',
      '．',
      '%3f',
      '%23',
      'evil.test',
      ':',
    ];
    const paths = fc
      .array(fc.constantFrom(...pieces), { maxLength: 10 })
      .map((list) => list.join(''));
    const property = fc.property(paths, (path) => {
      const found = target(path);
      if (typeof found === 'string') return;
      let seen = found.pathname;
      for (let count = 0; count < 4; count++) {
        const resolved = new URL(found.origin + seen.normalize('NFKC').replace(/;[^/]*/g, ''));
        expect(resolved.href).toMatch(/^https:\/\/api\.example\.com\/v1\//);
        seen = seen.replace(/%([0-7][\da-f])/gi, (_, hex) =>
          String.fromCharCode(parseInt(hex, 16)),
        );
      }
    });
    fc.assert(property, { seed: 23, numRuns: 20_000 });
  });

  it.each(['a..b', '...x', 'v1.2/.well-known', 'group%2Fproject', '100%25', 'caf%C3%A9', '/twice'])(
    'may be %s',
    (path) => {
      expect(String(target(path))).toBe(base.href + path);
    },
  );
});
