// A refresh may be refused by the auth server, or by something in between.
import { createAuthFetch, createCookieStore } from 'axios-auth-client';
import { describe, expect, it, vi } from 'vitest';
import { mapJar } from '../../stores/places.js';
import { createBackend } from '../../support/backend.js';
import {
  advance,
  API,
  failure,
  offline,
  overHttp,
  signedIn,
  useFakeTime,
  watch,
} from '../../support/client.js';

const PAGE = '<!DOCTYPE html><html><body><h1>Forbidden</h1></body></html>';
const page = (status, headers = {}, body = PAGE) => ({
  status,
  headers: { 'content-type': 'text/html', ...headers },
  body,
});

const KEPT = ['ERR_REFRESH_FAILED', 'authenticated'];
const OVER = ['ERR_SESSION_EXPIRED', 'anonymous'];

/** Lets a call run through its retries. */
async function outcomeOf(promise) {
  const outcome = watch(promise);
  await advance(2000);
  expect(outcome.settled).toBe(true);
  return outcome;
}

/** The API refuses the access token, and the refresh gets this answer. */
async function afterA401(answer, options = {}) {
  useFakeTime();
  const { api, auth, backend } = await signedIn(options);
  backend.expire();
  backend.on('/refresh', answer);
  const { error } = await outcomeOf(api.get('/me'));
  return [error.code, auth.getState().status];
}

/** A client whose token lives for 900 seconds, so many seconds after its login. */
async function aged(seconds, options = {}) {
  useFakeTime();
  const client = await signedIn(options, createBackend({ lifetime: 900 }));
  await advance(seconds * 1000);
  return client;
}

describe('a proxy or a gateway', () => {
  const challenge = { 'cf-mitigated': 'challenge' };
  const asksFor = (scheme) => ({ 'www-authenticate': scheme });

  it.each([
    ['a challenge page', page(403, challenge)],
    ['a challenge page with status 401', page(401, challenge)],
    ['a challenge with no body', { status: 403, headers: challenge }],
    ['a Basic gateway', page(401, asksFor('Basic realm="staging"'))],
    ['a basic gateway', page(401, asksFor('basic'))],
    ['a Digest gateway', page(401, asksFor('Digest realm="staging", nonce="1"'))],
    ['an NTLM gateway', page(401, asksFor('NTLM'))],
    ['a Negotiate gateway', page(401, asksFor('Negotiate, NTLM'))],
    ['a gateway in plain text', { status: 401, headers: asksFor('Basic'), body: '401 Denied\n' }],
  ])('keeps the session with %s, though the API refused the token', async (_, answer) => {
    expect(await afterA401(answer)).toEqual(KEPT);
  });

  it.each([
    ['a 401 page with no challenge', page(401)],
    ['a 401 page that asks for a bearer', page(401, asksFor('Bearer realm="api"'))],
    ['a bearer realm named Basic', page(401, asksFor('Bearer realm="Basic plan"'))],
    ['JSON under a Basic challenge', { status: 401, headers: asksFor('Basic'), body: { no: 1 } }],
    ['a page that only passed through a CDN', page(403, { server: 'cloudflare', 'cf-ray': '1' })],
  ])('is not seen in %s', async (_, answer) => {
    expect(await afterA401(answer)).toEqual(OVER);
  });

  it('keeps the session when the API is challenged too, and a 403 starts a refresh', async () => {
    useFakeTime();
    const { api, auth, backend } = await signedIn({ shouldRefresh: (r) => r.status === 403 });
    for (const path of ['/me', '/refresh']) backend.on(path, page(403, challenge));
    await outcomeOf(api.get('/me'));
    expect(auth.getState().status).toBe('authenticated');
  });

  it('can be overruled by shouldEndSession', async () => {
    expect(await afterA401(page(403, challenge), { shouldEndSession: () => true })).toEqual(OVER);
  });

  it('is seen in a Response that a refresh function returns', async () => {
    const refresh = () => new Response(PAGE, { status: 403, headers: challenge });
    expect(await afterA401({}, { refresh })).toEqual(KEPT);
  });

  describe.each(['http', 'fetch'])('over HTTP (%s)', (adapter) => {
    it.each([
      ['a challenge', page(403, { 'CF-Mitigated': 'challenge' })],
      ['a gateway', page(401, { 'WWW-Authenticate': 'Basic realm="staging"' })],
      ['a rate limit', { status: 403, headers: { 'Retry-After': '60' } }],
    ])('lets the session go on once %s has gone', async (_, answer) => {
      const { api, auth, backend, onSessionEnd } = await overHttp({}, { adapter });
      backend.expire();
      const lift = backend.on('/refresh', answer);
      expect((await failure(api.get('/me'))).code).toBe('ERR_REFRESH_FAILED');
      lift();
      await auth.refresh();
      expect((await api.get('/me')).data.user).toBe('first');
      expect(onSessionEnd).not.toHaveBeenCalled();
    });
  });
});

describe.each(['http', 'fetch'])('a refresh that the app asked for, over HTTP (%s)', (adapter) => {
  const invalidRequest = (status, error_description) => ({
    status,
    body: { error: 'invalid_request', error_description },
  });

  it.each([
    ['a 400 page', page(400), KEPT],
    ['a 403 page typed as JSON', page(403, { 'content-type': 'application/json' }), KEPT],
    ['403 JSON typed as a page', page(403, {}, '{"message":"No"}'), OVER],
    ['a 401 invalid_request', invalidRequest(401, 'The refresh token is invalid.'), OVER],
    ['an invalid_request for a dead token', invalidRequest(400, 'Refresh token expired.'), OVER],
    ['an invalid_request for no token', invalidRequest(400, 'Missing refresh_token.'), KEPT],
    ['a 401 inside a 200', { body: { code: 401, msg: 'signed out', data: null } }, OVER],
    ['a 404 inside a 200', { body: { code: 404, data: null } }, KEPT],
  ])('is judged rightly by %s', async (_, answer, expected) => {
    const { auth, backend } = await overHttp({}, { adapter });
    backend.on('/refresh', answer);
    expect([(await failure(auth.refresh())).code, auth.getState().status]).toEqual(expected);
  });
});

describe('a refusal with Retry-After', () => {
  const headers = { 'retry-after': '60' };

  it.each([400, 403, 422])('of status %i pauses for that long', async (status) => {
    useFakeTime();
    const { api, backend } = await signedIn();
    backend.expire();
    backend.once('/refresh', { status, headers, body: { message: 'Slow down.' } });
    expect((await failure(api.get('/me'))).code).toBe('ERR_REFRESH_FAILED');
    await advance(59_000);
    expect((await failure(api.get('/me'))).code).toBe('ERR_REFRESH_FAILED');
    expect(backend.refreshes).toBe(1);
    await advance(1000);
    expect((await api.get('/me')).data.user).toBe('first');
  });

  it.each([
    { status: 400, headers, body: { error: 'invalid_grant' } },
    { status: 403, headers, body: { error: 'invalid_grant' } },
    { status: 401, headers },
  ])('still ends the session as %j', async (answer) => {
    expect(await afterA401(answer)).toEqual(OVER);
  });
});

describe.each([400, 403])('an HTML page of status %i', (status) => {
  it.each([
    ['as HTML', page(status)],
    ['as JSON', page(status, { 'content-type': 'application/json' })],
    ['with no type', { status, body: PAGE }],
    ['after blank lines', page(status, {}, '\r\n\r\n  <html><h1>No</h1></html>')],
    ['after a byte order mark', page(status, {}, `\uFEFF${PAGE}`)],
    ['as a fragment', page(status, {}, '<h1>Bad Request (400)</h1>')],
  ])('sent %s keeps the session while every request gets it', async (_, answer) => {
    const { api, auth, backend, tokens } = await aged(1000);
    const lifts = ['/me', '/refresh'].map((path) => backend.on(path, answer));
    const { error } = await outcomeOf(api.get('/me'));
    expect([error.response?.status, auth.getState().status]).toEqual([status, 'authenticated']);
    expect(backend.calls('/me')[0].headers.authorization).toBe(`Bearer ${tokens.accessToken}`);

    for (const lift of lifts) lift();
    await advance(30_000);
    expect((await api.get('/me')).data.user).toBe('first');
  });

  it('keeps the session when the app asked for the refresh', async () => {
    const { auth, backend } = await aged(0);
    backend.on('/refresh', page(status));
    const { error } = await outcomeOf(auth.refresh());
    expect([error.code, auth.getState().status]).toEqual(KEPT);
  });

  it('fails no request that the API still takes the token for', async () => {
    const { api, auth, backend } = await aged(1000);
    backend.on('/refresh', page(status));
    backend.on('/me', { body: { user: 'first' } });
    for (let round = 0; round < 2; round++)
      expect((await outcomeOf(api.get('/me'))).value?.status).toBe(200);
    expect(auth.getState().status).toBe('authenticated');
  });

  it('ends the session once the API has refused the token', async () => {
    expect(await afterA401(page(status))).toEqual(OVER);
  });

  it('ends a session whose token had expired, within the one request', async () => {
    const { api, auth, backend, onSessionEnd } = await aged(1000);
    backend.on('/refresh', page(status));
    const { error } = await outcomeOf(api.get('/me'));
    expect([error.code, auth.getState().status]).toEqual(OVER);
    expect(onSessionEnd).toHaveBeenCalledOnce();
  });

  it('ends it through createAuthFetch too', async () => {
    const { auth, backend } = await aged(1000);
    backend.on('/refresh', page(status));
    const { error } = await outcomeOf(createAuthFetch(auth, { fetch: backend.fetch })(`${API}/me`));
    expect([error.code, auth.getState().status]).toEqual(OVER);
  });

  it('ends it when the API refuses dead tokens with such a page, and shouldRefresh says so', async () => {
    const { api, auth, backend } = await aged(0, { shouldRefresh: (r) => r.status === status });
    for (const path of ['/me', '/refresh']) backend.on(path, page(status));
    const { error } = await outcomeOf(api.get('/me'));
    expect([error.code, auth.getState().status]).toEqual(OVER);
  });

  it('is not what JSON under the type text/html is', async () => {
    const { auth, backend } = await aged(1000);
    backend.on('/refresh', page(status, {}, '{"message":"<b>No</b>"}'));
    const { error } = await outcomeOf(auth.refresh());
    expect([error.code, auth.getState().status]).toEqual(OVER);
  });

  it.each(['refresh', 'both'])(
    "leaves a visitor anonymous under httpOnly '%s'",
    async (httpOnly) => {
      useFakeTime();
      const { auth, backend } = offline({ httpOnly }, createBackend({ httpOnly }));
      backend.on('/refresh', page(status));
      const { value } = await outcomeOf(auth.restore());
      expect(value).toMatchObject({ status: 'anonymous', error: expect.any(Error) });
    },
  );
});

describe('a server that renews only an expired token', () => {
  const notDue = (status = 400) => ({ status, body: { errors: ['not due yet'] } });
  function refuseUntilExpiry({ auth, backend }, status?) {
    const { expiresAt } = auth.getState();
    backend.on('/refresh', (_, next) => (Date.now() < expiresAt ? notDue(status) : next()));
  }

  it.each([400, 403, 422])('is asked early once, and again at expiry (%i)', async (status) => {
    const client = await aged(875);
    const { api, backend, onError, onSessionEnd } = client;
    refuseUntilExpiry(client, status);
    for (let second = 875; second < 900; second++) {
      expect((await api.get('/me')).data.user).toBe('first');
      await advance(1000);
    }
    expect([backend.refreshes, onError.mock.calls.length]).toEqual([1, 1]);
    expect((await api.get('/me')).data.user).toBe('first');
    expect([backend.refreshes, onSessionEnd.mock.calls.length]).toEqual([2, 0]);
  });

  it('keeps the session in the last second, when a request waits for the refresh', async () => {
    const client = await aged(899.5);
    refuseUntilExpiry(client);
    expect((await client.api.get('/me')).data.user).toBe('first');
    await advance(500);
    expect((await client.api.get('/me')).data.user).toBe('first');
  });

  it('asks again at once if the token has expired while it waited', async () => {
    const { auth, backend } = await aged(899.5);
    backend.once('/refresh', async () => {
      await new Promise((resolve) => setTimeout(resolve, 1000));
      return notDue();
    });
    await outcomeOf(auth.getAccessToken());
    expect([backend.refreshes, auth.getState().claims.jti]).toEqual([2, 2]);
  });

  it('leaves getAccessToken the token that it has', async () => {
    const client = await aged(899.5);
    refuseUntilExpiry(client);
    expect(await client.auth.getAccessToken()).toBe(client.tokens.accessToken);
  });

  it('has the timer renew the token at expiry', async () => {
    const client = await aged(0, { autoRefresh: true });
    refuseUntilExpiry(client);
    await advance(905_000);
    const { status, expiresAt = 0 } = client.auth.getState();
    expect([status, expiresAt > Date.now()]).toEqual(['authenticated', true]);
    expect(client.backend.refreshes).toBe(2);
  });

  it("keeps a server render's cookie", async () => {
    const jar = mapJar();
    const client = await aged(880, { store: createCookieStore({ jar }) });
    refuseUntilExpiry(client);
    expect((await client.api.get('/me')).data.user).toBe('first');
    expect(jar.cookies.size).toBe(1);
  });

  it('is asked early again for the next token', async () => {
    const { api, backend } = await aged(880);
    backend.once('/refresh', notDue());
    for (const ms of [20_000, 880_000, 0]) {
      await api.get('/me');
      await advance(ms);
    }
    expect(backend.refreshes).toBe(3);
  });

  it('starts no pause', async () => {
    const { api, backend } = await aged(880);
    backend.once('/refresh', notDue());
    await api.get('/me');
    await advance();
    backend.expire();
    expect((await api.get('/me')).data.user).toBe('first');
  });

  it.each([
    ['has expired', () => advance(20_000)],
    ['is refused', (backend) => backend.expire()],
  ])('ends the session with the same answer once the token %s', async (_, kill) => {
    const { api, auth, backend } = await aged(880);
    backend.on('/refresh', notDue());
    await api.get('/me');
    await advance();
    expect(auth.getState().status).toBe('authenticated');
    await kill(backend);
    const { error } = await outcomeOf(api.get('/me'));
    expect([error.code, auth.getState().status]).toEqual(OVER);
  });

  it('decides for a request that was refused while the early refresh was out', async () => {
    const { api, auth, backend } = await aged(880);
    backend.once('/refresh', async () => {
      await new Promise((resolve) => setTimeout(resolve, 500));
      return notDue();
    });
    backend.expire();
    expect((await outcomeOf(api.get('/me'))).value?.data.user).toBe('first');
    expect(auth.getState().status).toBe('authenticated');
  });

  it.each([
    { status: 401 },
    { status: 400, body: { error: 'invalid_grant' } },
    { status: 403, body: { error: 'login_required' } },
  ])('is not seen in %j, which ends the session early too', async (answer) => {
    const { api, auth, backend } = await aged(880);
    backend.on('/refresh', answer);
    await outcomeOf(api.get('/me'));
    expect(auth.getState().status).toBe('anonymous');
  });

  it('is not seen in a refresh that the app asked for', async () => {
    const { auth, backend } = await aged(880);
    backend.on('/refresh', notDue());
    expect([(await failure(auth.refresh())).code, auth.getState().status]).toEqual(OVER);
  });

  it('can be overruled by shouldEndSession', async () => {
    const { api, auth, backend } = await aged(880, { shouldEndSession: () => true });
    backend.on('/refresh', notDue());
    await outcomeOf(api.get('/me'));
    expect(auth.getState().status).toBe('anonymous');
  });
});

describe('invalid_request', () => {
  const refusal = (status, error_description?) => ({
    status,
    body: { error: 'invalid_request', error_description },
  });

  it('ends the session with status 401', async () => {
    expect(await afterA401(refusal(401))).toEqual(OVER);
  });

  it.each([
    'Refresh token is invalid or has already been claimed by another client.',
    'Refresh token expired.',
    'Errors.User.RefreshToken.Invalid',
    'Errors.OIDCSession.RefreshTokenInvalid',
    'The refresh_token has been revoked',
    'Invalid refresh token',
    'expired refresh-token',
  ])('ends the session with the description %j', async (description) => {
    expect(await afterA401(refusal(400, description))).toEqual(OVER);
  });

  it('ends the session with such a description in a form', async () => {
    const body = 'error=invalid_request&error_description=Refresh+token+expired';
    expect(await afterA401({ status: 400, body })).toEqual(OVER);
  });

  it.each([
    undefined,
    "missing required parameter 'refresh_token'",
    'No refresh token is found in request.',
    'Invalid request: the refresh_token parameter is missing',
    'The request is missing a required parameter or includes an invalid parameter value.',
    'Invalid content type',
    'The client secret has expired',
  ])('stays a wrong set-up with the description %j', async (description) => {
    expect(await afterA401(refusal(400, description))).toEqual(KEPT);
  });

  it('is not what invalid_client with status 401 is', async () => {
    expect(await afterA401({ status: 401, body: { error: 'invalid_client' } })).toEqual(KEPT);
  });
});

describe('a failure inside a 2xx', () => {
  const signedOut = { code: 401, msg: 'signed out', data: null };
  const FAILURES = [signedOut, { statusCode: 403 }, { status: 500 }, { success: false }];

  it.each([
    signedOut,
    { code: '401', msg: 'signed out' },
    { code: 400 },
    { status: 403, message: 'no' },
    { statusCode: 422 },
    { status_code: 401 },
    { success: false, code: 401, data: {} },
    { status: 401, data: null },
  ])('ends the session as %j', async (body) => {
    expect(await afterA401({ body })).toEqual(OVER);
  });

  it('ends the session when a refresh function returns the body', async () => {
    expect(await afterA401({}, { refresh: () => signedOut })).toEqual(OVER);
  });

  it.each([
    [{ code: 500 }, 3],
    [{ code: 599 }, 3],
    [{ statusCode: 429 }, 3],
    [{ code: 404 }, 1],
    [{ success: false }, 1],
    [{ code: 399 }, 1],
    [{ code: 600 }, 1],
    [{ code: 40_100 }, 1],
  ])('keeps the session as %j, after %i attempt(s)', async (body, attempts) => {
    const answer = vi.fn(() => ({ body }));
    expect(await afterA401(answer)).toEqual(KEPT);
    expect(answer).toHaveBeenCalledTimes(attempts);
  });

  it.each([{ code: 0 }, { code: 200 }, { code: 401 }, { success: false }, { status: 'ok' }])(
    'is not seen in %j beside a token, and shouldEndSession is not asked',
    async (fields) => {
      const shouldEndSession = vi.fn(() => true);
      const { api, backend } = await signedIn({ shouldEndSession });
      backend.expire();
      backend.on('/refresh', (_, next) => ({ body: { ...fields, data: next().body } }));
      expect((await api.get('/me')).data.user).toBe('first');
      expect(shouldEndSession).not.toHaveBeenCalled();
    },
  );

  it.each([
    [{ statusCode: 403 }, 'status 403'],
    [{ success: false }, 'success: false'],
  ])('is named in the error, as %j', async (body, words) => {
    const { message } = await failure(offline().auth.setSession(body));
    expect(message).toBe(`The reply has ${words} in its body.`);
  });

  describe.each([undefined, 'refresh', 'both'])('with httpOnly %s', (httpOnly) => {
    it.each(FAILURES)('is put to shouldEndSession as %j', async (body) => {
      useFakeTime();
      const shouldEndSession = vi.fn(({ response }) => !!response);
      const { auth, backend } = await signedIn(
        { httpOnly, shouldEndSession },
        createBackend({ httpOnly }),
      );
      backend.on('/refresh', { body });
      const { error } = await outcomeOf(auth.refresh());
      expect([error?.code, auth.getState().status]).toEqual(OVER);
      expect(await shouldEndSession.mock.calls[0][0].response.json()).toEqual(body);
    });

    it.each(FAILURES)('is no login as %j', async (body) => {
      const { api, auth, backend } = offline({ httpOnly });
      backend.on('/login', { body });
      const response = await api.post('/login', {}, { skipAuth: true });
      for (const reply of [response, body, Response.json(body)]) {
        expect((await failure(auth.setSession(reply))).code).toBe('ERR_NO_TOKEN');
      }
      expect(auth.getState().status).not.toBe('authenticated');
    });
  });

  it.each(['refresh', 'both'])(
    "leaves a visitor anonymous under httpOnly '%s'",
    async (httpOnly) => {
      const { auth, backend } = await offlineVisitor(httpOnly, { body: signedOut });
      expect([auth.getState().status, backend.refreshes]).toEqual(['anonymous', 1]);
    },
  );

  it("makes no visitor a user under httpOnly 'both' with success: false", async () => {
    const { auth } = await offlineVisitor('both', { body: { success: false } });
    expect(auth.getState().status).not.toBe('authenticated');
  });

  it.each([{ code: 200 }, { code: 0, data: null }, { success: true }, { status: 'ok' }, {}, 'OK'])(
    "is not seen in %j under httpOnly 'both'",
    async (body) => {
      const { auth } = await offlineVisitor('both', { body });
      expect(auth.getState().status).toBe('authenticated');
    },
  );
});

async function offlineVisitor(httpOnly, answer) {
  useFakeTime();
  const client = offline({ httpOnly }, createBackend({ httpOnly }));
  const lift = client.backend.on('/refresh', answer);
  await outcomeOf(client.auth.restore());
  return { ...client, lift };
}

describe("a visitor's restore under httpOnly 'refresh'", () => {
  it.each(['No refresh token', 'OK'])(
    'ends as anonymous when it gets the text %j',
    async (body) => {
      const { auth } = await offlineVisitor('refresh', { body });
      expect(auth.getState()).toMatchObject({ status: 'anonymous', error: expect.any(Error) });
    },
  );

  it.each([
    ["a captive portal's page", page(200)],
    ['an outage', { status: 503, body: 'Down' }],
  ])('is tried again after %s', async (_, answer) => {
    const { auth, backend, lift } = await offlineVisitor('refresh', answer);
    expect(auth.getState().status).toBe('loading');
    lift();
    backend.signIn();
    await advance(30_000);
    expect((await auth.restore()).status).toBe('authenticated');
  });
});
