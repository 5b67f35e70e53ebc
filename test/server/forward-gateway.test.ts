// What a gateway must change in a message, and what it must leave alone.
import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { addressForBrowser } from '../../src/server/forward/target.js';
import { start } from './forward-support.js';
import { SITE } from './site.js';

const FILE = 'abcdefghij'.repeat(100);
const ZIPPED = gzipSync(FILE);

const named = (names) => Object.fromEntries(names.match(/\S+/g).map((name) => [name, '1']));

/** A file server. It has a compressed copy, and its ranges are those of the copy that it picks. */
const serveFile =
  (picksZipped = ({ headers }) => /gzip/.test(headers['accept-encoding'])) =>
  (request, response) => {
    const whole = picksZipped(request) ? ZIPPED : Buffer.from(FILE);
    const [from, to] = request.headers.range?.match(/\d+/g).map(Number) ?? [];
    const bytes = to ? whole.subarray(from, to + 1) : whole;
    response.writeHead(to ? 206 : 200, {
      'content-length': bytes.length,
      'content-digest': 'sha-256=:AA==:',
      ...(whole === ZIPPED && { 'content-encoding': 'gzip' }),
      ...(to && { 'content-range': `bytes ${from}-${to}/${whole.length}` }),
    });
    response.end(bytes);
  };

describe.each(['http', 'fetch'])('forward on the %s adapter', (adapter) => {
  /** What the browser gets, where the API answers with these headers. */
  async function answerTo(headers, status = 200) {
    const { api, send } = await start(adapter, false);
    api.serve = (_, response) =>
      response.writeHead(status, headers.call?.(null, api) ?? headers).end('body');
    return send('/api/jobs/new');
  }

  it("drops the headers that a platform has added, and passes the app's own", async () => {
    const ours = { 'cf-access-client-id': 'ours', 'x-tenant': 'ours' };
    const { api, send } = await start(adapter, false, { headers: ours });
    const added = named(`cf-connecting-ip cf-access-jwt-assertion cdn-loop true-client-ip
      x-vercel-oidc-token x-amzn-oidc-accesstoken x-amz-cf-id cloudfront-viewer-address
      x-ms-token-aad-access-token x-ms-client-principal x-azure-clientip x-arr-clientcert
      x-goog-iap-jwt-assertion x-goog-authenticated-user-email x-appengine-user-ip
      x-serverless-authorization x-nf-client-connection-ip fly-client-ip fastly-client-ip
      x-envoy-external-address x-auth-request-access-token x-middleware-set-cookie x-client-ip
      x-original-forwarded-for x_forwarded_for x_tenant`);
    const own = named(`x-request-id traceparent idempotency-key x-amz-meta-title x-ms-version
      x-goog-upload-command x-client-id x-cf-own cfg flyer x_own x-original-filename`);
    await send('/api/x', { headers: { ...added, ...own } });
    const [{ headers }] = api.seen;
    expect(Object.keys(added).filter((name) => name in headers)).toEqual([]);
    expect(headers).toMatchObject({ ...own, ...ours });
  });

  it("drops the API's orders to the server in front", async () => {
    const orders = named('x-sendfile x-middleware-rewrite nel');
    const { headers } = await answerTo(orders);
    expect(Object.keys(orders).filter((name) => headers.has(name))).toEqual([]);
  });

  it.each([
    ['text/html; charset=utf-8', 'sandbox'],
    ['IMAGE/SVG+XML', 'sandbox'],
    ['application/xhtml+xml', 'sandbox'],
    ['text/xml', 'sandbox'],
    ['text/xsl', 'sandbox'],
    ['multipart/x-mixed-replace; boundary=a', 'sandbox'],
    ['text/plain, text/html', 'sandbox'],
    ['application/pdf', null],
    ['application/json', null],
    ['application/vnd.openxmlformats-officedocument.wordprocessingml.document', null],
  ])('forbids sniffing of %s, and gives it the policy %s', async (type, policy) => {
    const { headers } = await answerTo({ 'content-type': type });
    expect(headers.get('x-content-type-options')).toBe('nosniff');
    expect(headers.get('content-security-policy')).toBe(policy);
  });

  it.each([
    ['content-security-policy', "script-src 'self'"],
    ['content-security-policy-report-only', 'sandbox'],
  ])('answers a page that has a %s with the policy %s', async (name, policy) => {
    const { headers } = await answerTo({
      'content-type': 'text/html',
      [name]: "script-src 'self'",
    });
    expect(headers.get('content-security-policy')).toBe(policy);
  });

  it('brings the addresses under baseURL back under the prefix', async () => {
    const { headers } = await answerTo(
      ({ seen }) => ({
        location: '/v1/jobs/7',
        'content-location': `http://${seen[0].headers.host}/v1/jobs/7.json`,
        link: '</v1/jobs?ids=1,2>; rel="next"; title="</v1/a>", <https://example.org/v1>; rel=help',
      }),
      201,
    );
    expect(Object.fromEntries(headers)).toMatchObject({
      location: '/api/jobs/7',
      'content-location': '/api/jobs/7.json',
      link: '</api/jobs?ids=1,2>; rel="next"; title="</v1/a>", <https://example.org/v1>; rel=help',
    });
  });

  describe.each([
    ['', {}],
    [' that a hook has read', { shouldRefresh: async ({ json }) => !!(await json()) }],
  ])('a download%s', (_, options) => {
    it.each([
      ['keeps its length and digest if it was never encoded', false, String(FILE.length)],
      ['loses both if it is decoded', true, null],
    ])('%s', async (_, isZipped, length) => {
      const { api, send } = await start(adapter, false, {}, options);
      api.serve = (request, response) =>
        serveFile(() => isZipped)(request, response.setHeader('content-type', 'application/json'));
      const response = await send('/api/file');
      expect(await response.text()).toBe(FILE);
      expect(response.headers.get('content-length')).toBe(length);
      expect(response.headers.has('content-digest')).toBe(!isZipped);
    });
  });

  it('passes on an encoding that it cannot decode, with the length', async () => {
    const sent = { 'content-encoding': 'aes128gcm', 'content-length': '4' };
    expect(Object.fromEntries((await answerTo(sent)).headers)).toMatchObject(sent);
  });

  it('gives the range and the length of a file, and not of its compressed copy', async () => {
    const { api, send } = await start(adapter, false, { headers: { 'Accept-Encoding': 'gzip' } });
    api.serve = serveFile();
    const part = await send('/api/file', { headers: { range: 'bytes=12-15' } });
    expect([await part.text(), part.headers.get('content-range')]).toEqual([
      'cdef',
      'bytes 12-15/1000',
    ]);
    const head = await send('/api/file', { method: 'HEAD' });
    expect(head.headers.get('content-length')).toBe('1000');
    await send('/api/file');
    expect(api.seen[2].headers['accept-encoding']).toBe('gzip');
  });

  it('gives no wrong range or length where the API has only a compressed copy', async () => {
    const { api, send } = await start(adapter, false);
    api.serve = serveFile(() => true);
    expect((await send('/api/file', { headers: { range: 'bytes=0-15' } })).status).toBe(502);
    const head = await send('/api/file', { method: 'HEAD' });
    expect([head.status, head.headers.get('content-length')]).toEqual([200, null]);
  });

  it('keeps no-transform, by which a stream of events escapes compression', async () => {
    const { headers } = await answerTo({ 'cache-control': 'max-age=9, no-transform' });
    expect(headers.get('cache-control')).toBe('private, no-store, no-transform');
  });

  it('answers 502 to a status that HTTP does not have', async () => {
    expect((await answerTo({}, 999)).status).toBe(502);
  });

  it('waits out an interim response, and asks for none', async () => {
    const { api, send } = await start(adapter, false);
    api.serve = (_, response) =>
      response.writeEarlyHints({ link: '</a.css>; rel=preload' }, () => response.end('final'));
    const init = { method: 'PUT', body: 'body', headers: { expect: '100-continue' } };
    expect(await (await send('/api/x', init)).text()).toBe('final');
    expect(api.seen[0].headers).not.toHaveProperty('expect');
  });

  it.each(['TRACE', 'TRACK', 'CONNECT'])('refuses a %s, which some hosts let in', async (value) => {
    const { api, server, request } = await start(adapter, false);
    const traced = Object.defineProperty(new Request(`${SITE}/api/x`, request()), 'method', {
      value,
    });
    const { status } = await server.forward(traced, { prefix: '/api' });
    expect([status, api.seen]).toEqual([501, []]);
  });
});

it.each([
  ['/v1', '/api', 'https://api.example.com/v1/a?b=%20#c', '/api/a?b=%20#c'],
  ['/v1/', '/api/', '//api.example.com:443/v1/a/', '/api/a/'],
  ['/v1', '/api', '/v1?page=2', '/api?page=2'],
  ['/v1', '/api', '7', '/api/jobs/7'],
  ['/v1', '/api', '../../v1/a', '/api/a'],
  ['/v1', '/api', '/v1/caf\xc3\xa9', '/api/caf%c3%a9'],
  ['', '/api', '/a', '/api/a'],
  ['/v1', '/', '/v1', '/'],
  ['/v1', '/', '/v1//example.org', '/.//example.org'],
  ['/v1', '/api', '/v10/a', '/v10/a'],
  ['/v1', '/api', '/v1/../a', '/v1/../a'],
  ['/v1', '/api', 'https://example.org/v1/a', 'https://example.org/v1/a'],
  ['/v1', '/api', 'https://[', 'https://['],
])('from the base "%s" to the prefix %s, turns %s into %s', (path, prefix, address, expected) => {
  const base = new URL(`https://api.example.com${path}`);
  const target = new URL('https://api.example.com/v1/jobs/new');
  expect(addressForBrowser(address, { base, prefix, target })).toBe(expected);
});
