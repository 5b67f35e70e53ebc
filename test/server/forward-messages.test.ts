// What `forward` passes on of a message, to the byte and the header.
import { randomBytes } from 'node:crypto';
import { buffer } from 'node:stream/consumers';
import { describe, expect, it } from 'vitest';
import { targetOf } from '../../src/server/forward/target.js';
import { start } from './forward-support.js';
import { SITE } from './site.js';

const MB = 1024 * 1024;
const echo = async (request, response) => response.end(await buffer(request).catch(() => ''));
const inChunks = (bytes) =>
  (ReadableStream as any).from([bytes.subarray(0, 7), bytes.subarray(7, 900), bytes.subarray(900)]);
const put = (bytes, length?) => ({
  method: 'PUT',
  body: inChunks(bytes),
  headers: length ? { 'content-length': String(length) } : {},
});
const answerOf = async (response) => [response.status, (await response.json()).error];

describe.each(['http', 'fetch'])('forward by %s', (adapter) => {
  it.each([
    [1000, true, 'revoked'],
    [1000, false, 'revoked'],
    [MB, false, 'revoked'],
    [MB + 1, true, 'good'],
  ])('passes on %i bytes (with a length: %s) where the token is %s', async (size, says, token) => {
    const { api, send } = await start(adapter, false);
    Object.assign(api, { serve: echo }, token === 'revoked' && { token });
    const bytes = randomBytes(size);
    const response = await send('/api/x', put(bytes, says && size));
    expect(bytes.equals(Buffer.from(await response.arrayBuffer()))).toBe(true);
    expect(api.seen.at(-1).headers['content-length']).toBe(String(size));
  });

  it('says in its body why it has answered by itself', async () => {
    const { api, send, close } = await start(adapter, false);
    Object.assign(api, { serve: echo, token: 'revoked' });
    const again = await send('/api/x', put(randomBytes(MB + 1)));
    expect(again.headers.get('retry-after')).toBe('0');
    const posted = { method: 'POST', headers: { 'sec-fetch-site': 'none', origin: 'null' } };
    expect({
      again: await answerOf(again),
      longerThanItSaid: await answerOf(await send('/api/x', put(randomBytes(MB + 1), 10))),
      outside: await answerOf(await send('/apiary')),
      upwards: await answerOf(await send('/api/..%2fadmin')),
      posted: await answerOf(await send('/api/x', posted)),
      down: await answerOf(await close().then(() => send('/api/x'))),
    }).toEqual({
      again: [503, 'send_again'],
      longerThanItSaid: [400, 'invalid_body'],
      outside: [404, 'not_found'],
      upwards: [400, 'invalid_path'],
      posted: [403, 'cross_site'],
      down: [502, 'bad_gateway'],
    });
  });

  it('gives the length for a HEAD, and none for a 304', async () => {
    const { api, send } = await start(adapter, false);
    api.serve = ({ method }, response) =>
      response.writeHead(method === 'HEAD' ? 200 : 304, { 'content-length': 5 }).end();
    const [head, cached] = [await send('/api/x', { method: 'HEAD' }), await send('/api/x')];
    expect([head.body, head.headers.get('content-length')]).toEqual([null, '5']);
    expect(cached.headers.get('content-length')).toBe(null);
  });

  it("breaks off a response that the API has, with none of the call's error", async () => {
    const { api, send } = await start(adapter, false);
    let sent;
    api.serve = (_, response) => (sent = response).write('start');
    const response = await send('/api/x');
    sent.destroy();
    await expect(response.text()).rejects.toThrow('The body broke off.');
  });

  it('drops the headers of one hop or one origin, and none that only looks like one', async () => {
    const defaults = { headers: { Accept: 'a/b', 'Content-Type': 'a/b' } };
    const { api, send } = await start(adapter, false, defaults);
    const named = (names) => Object.fromEntries(names.split(' ').map((name) => [name, '1']));
    const alike = named('x-te text x-host hosted x-alt-svc alt-svc-x');
    const notBack = named('proxy-x set-cookie x-accel-redirect');
    api.serve = (_, response) => response.writeHead(200, { ...alike, ...notBack }).end();
    const notOn = named('proxy-x sec-ch-ua x-forwarded-host x-one x-two x-three');
    const own = { accept: 'c/d', 'content-type': 'c/d' };
    const headers = { ...alike, ...notOn, ...own, connection: 'x-one,x-two , x-three' };
    const response = await send('/api/x', { method: 'POST', body: 'text', headers });

    const [toApi, toBrowser] = [api.seen[0].headers, Object.fromEntries(response.headers)];
    expect(toApi).toMatchObject({ ...alike, ...own });
    expect(Object.keys(notOn).filter((name) => name in toApi)).toEqual([]);
    expect(toBrowser).toMatchObject(alike);
    expect(Object.keys(notBack).filter((name) => name in toBrowser)).toEqual([]);
  });
});

it('forwards nothing for a browser that has gone already', async () => {
  const { api, send } = await start('http', true);
  const { status } = await send('/api/x', { signal: AbortSignal.abort() });
  expect([status, api.seen]).toEqual([499, []]);
});

it.each([
  ['/api//', '/api/x', 'https://api.example.com/v1/x'],
  ['/api', '/api/%25252525252541', 'unsafe'],
  ['/api', '/api/x%2f%20.%20.%20%2fy', 'unsafe'],
])('with the prefix %s, leads %s to %s', (prefix, path, expected) => {
  const base = new URL('https://api.example.com/v1//');
  expect(String(targetOf(new URL(SITE + path), prefix, base))).toBe(expected);
});
