import { http, HttpResponse } from 'msw';
import { describe, expect, it, vi } from 'vitest';
import { API, bearer, call, me, post, refresh, serveMock, standing } from './serve.js';

const token = expect.any(String);
const DEAD = { status: 401, body: { error: 'invalid_grant' } };

function multipart(value) {
  const body = new FormData();
  body.set('t', value);
  return body;
}

/** Each gives the end of a URL, and the rest of a request. */
const PLACES = Object.entries<(token: string) => [string, object?]>({
  'nested JSON': (t) => ['', { method: 'POST', body: JSON.stringify({ a: { b: [t] } }) }],
  'JSON in JSON': (t) => ['', { method: 'PUT', body: JSON.stringify({ a: JSON.stringify(t) }) }],
  'a bare body': (t) => ['', { method: 'PATCH', body: t }],
  'a form': (t) => ['', { method: 'POST', body: new URLSearchParams({ a: `Bearer ${t}` }) }],
  'a multipart form': (t) => ['', { method: 'POST', body: multipart(t) }],
  'the query': (t) => [`?off=5%&a=${t}`],
  'encoded JSON in the query': (t) => [`?a=${encodeURIComponent(JSON.stringify({ t }))}`],
  'a bearer': (t) => ['', { method: 'DELETE', ...bearer(t) }],
  'another header': (t) => ['', { headers: { 'x-auth': `Token token="${t}"` } }],
  'a cookie': (t) => ['', { headers: { cookie: `a=b; t=${t}` } }],
});

function serve(format = {}, options = {}) {
  const { mock, server } = serveMock({ format, ...options });
  const echo = mock.protect(async ({ request, claims }) =>
    HttpResponse.json({ sub: claims.sub, sent: await request.text() }),
  );
  server.use(http.all(`${API}/echo`, echo));
  return mock;
}

describe.each(PLACES)('a token in %s', (_, place) => {
  function send(path, value) {
    const [query, init] = place(value);
    return call(path + query, init);
  }

  it.each(['refreshToken', 'accessToken'])('renews once, if it is the %s', async (kind) => {
    const mock = serve();
    const first = mock.signIn({ sub: 'ann' });
    mock.expireAccessTokens();
    const { body } = await send('/refresh', first[kind]);
    expect(body).toEqual({ accessToken: token, refreshToken: token, expiresIn: 900 });
    expect((await me(body)).body.sub).toBe('ann');

    expect(await send('/refresh', first[kind])).toEqual(DEAD);
    expect(await standing(body)).toEqual([401, 401]);
  });

  it.each(['refreshToken', 'accessToken'])('revokes its session, if it is the %s', async (kind) => {
    const mock = serve();
    const [tokens, other] = [mock.signIn(), mock.signIn()];
    expect((await send('/revoke', tokens[kind])).status).toBe(204);
    expect([await standing(tokens), await standing(other)].flat()).toEqual([401, 401, 200, 200]);
  });

  it('opens a protected route only while it is a valid access token', async () => {
    const mock = serve();
    const { accessToken, refreshToken } = mock.signIn({ sub: 'ann' });
    expect((await send('/echo', accessToken)).body.sub).toBe('ann');
    expect((await send('/echo', refreshToken)).status).toBe(401);
    mock.expireAccessTokens();
    expect((await send('/echo', accessToken)).status).toBe(401);
  });

  it('is refused unless it was issued, whole', async () => {
    const tokens = serve().signIn();
    const near = (t) => [`${t}0`, `x${t}`, t.slice(0, -1)];
    for (const wrong of ['', ...near(tokens.refreshToken), ...near(tokens.accessToken)]) {
      expect(await send('/refresh', wrong)).toEqual(DEAD);
      expect((await send('/echo', wrong)).status).toBe(401);
    }
    expect(await standing(tokens)).toEqual([200, 200]);
  });
});

describe('a request with several tokens', () => {
  it.each([
    ['a good access token', ({ accessToken }) => bearer(accessToken)],
    [
      'the newest in a cookie',
      ({ refreshToken }) => ({ headers: { cookie: `t=${refreshToken}` } }),
    ],
  ])('does not hide a reused refresh token behind %s', async (_, beside) => {
    const first = serve().signIn();
    const { body } = await refresh(first);
    expect(await post('/refresh', first.refreshToken, beside(body))).toEqual(DEAD);
  });

  it("is from the header's user, and keeps its body for the resolver", async () => {
    const mock = serve();
    const [ann, bob] = [mock.signIn({ sub: 'ann' }), mock.signIn({ sub: 'bob' })];
    const sent = bob.accessToken;
    expect((await post('/echo', sent, bearer(ann.accessToken))).body).toEqual({ sub: 'ann', sent });
    expect((await post('/echo', sent)).body).toEqual({ sub: 'bob', sent });
  });
});

describe('the other options', () => {
  it('let an access token renew twice without rotation', async () => {
    const { accessToken } = serve({}, { rotate: false }).signIn();
    const expected = { status: 200, body: { accessToken: token, expiresIn: 900 } };
    expect(await post('/refresh', accessToken)).toEqual(expected);
    expect(await post('/refresh', accessToken)).toEqual(expected);
  });

  it.each([
    [{ httpOnly: 'both' }, {}],
    [{ httpOnly: 'refresh' }, { accessToken: token }],
    [
      { idToken: true, sessionSeconds: 60 },
      { accessToken: token, refreshToken: token, idToken: token, refreshExpiresIn: 60 },
    ],
  ])('decide what reply is given: %j', async (options, given) => {
    const tokens = serve({ reply: (data) => ({ data }) }, options).signIn();
    expect((await refresh(tokens)).body).toEqual({ data: { ...given, expiresIn: 900 } });
  });
});

describe('the answers', () => {
  it.each([
    ['a string', () => 'words', [200, 'text/plain', 'words']],
    ['a promise', async () => ({ a: 1 }), [200, 'application/json', '{"a":1}']],
    ['a Response', () => new Response(null, { status: 204 }), [204, null, '']],
  ])('take %s from reply', async (_, reply, expected) => {
    const { refreshToken } = serve({ reply }).signIn();
    const response = await fetch(`${API}/refresh?${refreshToken}`);
    const { status, headers } = response;
    expect([status, headers.get('content-type'), await response.text()]).toEqual(expected);
  });

  it("are the app's own refusals, even if it has one Response for every call", async () => {
    const [access, session] = [1, 2].map((code) => HttpResponse.json({ code }));
    const mock = serve({ refuseAccess: () => access, refuseRefresh: async () => session });
    const tokens = mock.signIn();
    mock.revokeSessions();
    for (const sent of [tokens, { accessToken: 'unknown', refreshToken: 'unknown' }]) {
      expect(await me(sent)).toEqual({ status: 200, body: { code: 1 } });
      expect(await refresh(sent)).toEqual({ status: 200, body: { code: 2 } });
    }
  });

  it('may be a network error', async () => {
    serve({ refuseRefresh: () => HttpResponse.error() });
    await expect(post('/refresh')).rejects.toThrow(TypeError);
  });

  it.each([
    ['reply', undefined, refresh, 'a Response, a string or an object that survives JSON'],
    ['refuseAccess', { code: 1 }, () => call('/me'), 'a Response'],
    ['refuseRefresh', 401, () => call('/refresh'), 'a Response'],
  ])('name format.%s when it returns %j', async (name, result, send, expected) => {
    vi.spyOn(console, 'error').mockImplementation(() => {});
    const { status, body } = await send(serve({ [name]: () => result }).signIn());
    const message = `axios-auth-client: the result of "format.${name}" must be ${expected}.`;
    expect({ status, ...body }).toMatchObject({ status: 500, name: 'TypeError', message });
  });

  it('let a page on another origin use any method, and read any header', async () => {
    const mock = serve({ reply: () => new Response(null, { headers: { 'x-token': 'a' } }) });
    const url = `${API}/refresh?${mock.signIn().refreshToken}`;
    const headers = { origin: 'https://app.example.test', 'access-control-request-method': 'PUT' };
    const preflight = await fetch(url, { method: 'OPTIONS', headers });
    expect(preflight.headers.get('access-control-allow-methods')).toBe('PUT');
    expect(mock.refreshCount).toBe(0);
    const reply = await fetch(url, { method: 'PUT', headers });
    expect(reply.headers.get('access-control-expose-headers')).toBe('WWW-Authenticate, x-token');
  });
});

describe.each(['json', 'oauth2'])('the %s format', (format) => {
  const watchWarnings = () => vi.spyOn(console, 'warn').mockImplementation(() => {});

  it.each([
    ['refresh', 400, ({ refreshToken }) => post('/refresh', `{"refresh":"${refreshToken}"}`)],
    ['refresh by bearer', 400, ({ accessToken }) => post('/refresh', '', bearer(accessToken))],
    ['request', 401, ({ accessToken }) => call('/me', { headers: { token: accessToken } })],
    [
      'revocation',
      format === 'json' ? 204 : 200,
      ({ refreshToken }) => post(`/revoke?t=${refreshToken}`),
    ],
  ])('warns once of a %s that has its token elsewhere', async (_, status, send) => {
    const warn = watchWarnings();
    const { mock } = serveMock({ format });
    for (let test = 0; test < 2; test++) {
      const tokens = mock.signIn();
      expect((await send(tokens)).status).toBe(status);
      expect((await me(tokens)).status).toBe(200);
      mock.reset();
    }
    expect(warn.mock.calls).toEqual([[expect.stringContaining('`format: {}`')]]);
  });

  it('refuses an upload without waiting for its end', async () => {
    const guarded = serveMock({ format }).mock.protect(() => HttpResponse.json({}));
    const init = { method: 'POST', body: new ReadableStream(), duplex: 'half' };
    expect(await guarded({ request: new Request(API, init) } as any)).toMatchObject({
      status: 401,
    });
  });

  it('is silent about a token that is dead, unknown or missing', async () => {
    const warn = watchWarnings();
    const { mock } = serveMock({ format });
    const dead = mock.signIn();
    mock.revokeSessions();
    for (const tokens of [dead, { accessToken: 'a', refreshToken: 'b' }]) {
      const grant = `grant_type=refresh_token&refresh_token=${tokens.refreshToken}`;
      await (format === 'json' ? refresh(tokens) : post('/refresh', grant));
      await Promise.all([me(tokens), post('/revoke', '', bearer(tokens.accessToken))]);
    }
    await Promise.all([call('/me'), post('/refresh')]);
    expect(warn).not.toHaveBeenCalled();
  });
});

describe('a refresh with a good access token', () => {
  it.each([
    ['{"refreshToken":"made-up"}', 401],
    ['refresh_token=made-up', 401],
    ['{"refreshToken":null}', 200],
    ['grant_type=refresh_token&scope=all', 200],
  ])('and the body %s gets %i', async (body, status) => {
    const { mock } = serveMock({ format: {} });
    expect((await post('/refresh', body, bearer(mock.signIn().accessToken))).status).toBe(status);
  });
});
