import { Readable } from 'node:stream';
import { inspect } from 'node:util';
import axiosRetry from 'axios-retry';
import { describe, expect, it, vi } from 'vitest';
import { createBackend, gate } from '../support/backend.js';
import { API, failure, muteConsole, offline, times } from '../support/client.js';
import {
  boundSession,
  challenge,
  claimsOf,
  demand,
  dpopClient,
  hashOf,
  signerOf,
  verify,
} from './support.js';

const noncesAt = (backend, path = '/me') => backend.calls(path).map((it) => claimsOf(it).nonce);

describe.each(['axios', 'fetch'])('a request by %s', (name) => {
  async function session(options = {}) {
    const client = await boundSession(options);
    return { ...client, send: client.transports[name] };
  }

  it('has the DPoP scheme and a proof of its method, URL and token', async () => {
    const { send, backend, tokens, thumbprint } = await session();
    expect(await send('/me?secret=1#part', { method: 'put' })).toBe(200);

    const [request] = backend.seen;
    const { payload, protectedHeader } = await verify(request);
    expect(request.headers.authorization).toBe(`DPoP ${tokens.accessToken}`);
    expect(payload).toEqual({
      jti: expect.stringMatching(/^[\w-]{22}$/),
      htm: 'PUT',
      htu: `${API}/me`,
      iat: expect.any(Number),
      ath: hashOf(tokens.accessToken),
    });
    expect(protectedHeader.alg).toBe('ES256');
    expect(Object.keys(protectedHeader.jwk!).sort()).toEqual(['crv', 'kty', 'x', 'y']);
    expect(await signerOf(request)).toBe(thumbprint);
  });

  it('has a new proof, of the new token, when it is replayed', async () => {
    const { send, backend, auth } = await session();
    backend.expire();
    expect(await send('/me')).toBe(200);
    expect(new Set(backend.seen.map((it) => claimsOf(it).jti)).size).toBe(3);
    expect(claimsOf(backend.seen[2]).ath).toBe(hashOf(auth.peekAccessToken()));
  });

  it('answers a demand for a nonce with no refresh, and keeps the nonce', async () => {
    const { send, backend } = await session();
    backend.once('/public', demand('one'));
    expect([await send('/public'), await send('/public')]).toEqual([200, 200]);
    expect(noncesAt(backend, '/public')).toEqual([undefined, 'one', 'one']);
    expect(backend.refreshes).toBe(0);
  });

  it('finds a demand in the body when the challenge names no error', async () => {
    const { send, backend } = await session();
    const headers = { 'dpop-nonce': 'one', 'www-authenticate': 'DPoP algs="ES256"' };
    backend.once('/public', { status: 401, headers, body: { error: 'use_dpop_nonce' } });
    expect(await send('/public')).toBe(200);
    expect(backend.refreshes).toBe(0);
  });

  it('gives up on a server that demands without end, whatever shouldRefresh says', async () => {
    const { send, backend, auth } = await session({ shouldRefresh: () => true });
    backend.on('/me', () => demand(`nonce-${backend.seen.length}`));
    expect(await send('/me')).toBe(401);
    expect(backend.seen).toHaveLength(2);
    expect(auth.getState().status).toBe('authenticated');
  });

  it('survives a demand, a refusal and another demand', async () => {
    const { send, backend } = await session();
    const answers = [demand('one'), challenge('invalid_token'), demand('two'), {}];
    backend.on('/me', () => answers.shift());
    expect(await send('/me')).toBe(200);
    expect(noncesAt(backend)).toEqual([undefined, 'one', 'one', 'two']);
    expect(backend.refreshes).toBe(1);
  });

  it('is not sent again after a logout', async () => {
    const { send, backend, auth } = await session();
    const held = backend.hold('/me');
    const failing = failure(send('/me'));
    await held.arrived;
    await auth.logout();
    held.release(demand('one'));
    expect((await failing).code).toBe('ERR_SESSION_CHANGED');
    expect(backend.seen).toHaveLength(1);
  });

  it('fails if its stream meets a demand, and the next stream has the nonce', async () => {
    const { send, backend } = await session();
    function upload() {
      const stream = Readable.from([Buffer.from('text')]);
      const headers = { 'content-type': 'text/plain' };
      return send('/public', {
        method: 'POST',
        headers,
        data: stream,
        body: stream,
        duplex: 'half',
      });
    }
    backend.once('/public', demand('one'));
    const error = await failure(upload());
    expect(error).toMatchObject({
      code: 'ERR_BODY_CONSUMED',
      message: expect.stringMatching(/DPoP/),
    });
    expect(await upload()).toBe(200);
    expect(noncesAt(backend, '/public')).toEqual([undefined, 'one']);
  });

  it("gets a proof when it brings the session's token as its own bearer", async () => {
    const { send, backend, auth } = await session();
    const token = await auth.getAccessToken();
    expect(await send('/me', { headers: { authorization: `Bearer ${token}` } })).toBe(200);
    expect(backend.seen[0].headers.authorization).toBe(`DPoP ${token}`);
    expect(claimsOf(backend.seen[0]).ath).toBe(hashOf(token));
  });

  it("gets none with somebody else's token, or for a visitor", async () => {
    const { send, backend, auth } = await session();
    await send('/public', { headers: { authorization: 'Bearer other' } });
    await auth.logout();
    await send('/public');
    expect(backend.seen.map(({ headers }) => headers.dpop)).toEqual([undefined, undefined]);
  });
});

describe('nonces', () => {
  it('takes one from a success, which is not sent again whatever it says', async () => {
    const { api, backend } = await boundSession();
    backend.once('/public', {
      headers: { 'dpop-nonce': 'next' },
      body: { error: 'use_dpop_nonce' },
    });
    for (let count = 0; count < 3; count++) await api.get('/public');
    expect(noncesAt(backend, '/public')).toEqual([undefined, 'next', 'next']);
  });

  it('gives each concurrent request the one that it was sent', async () => {
    const { api, backend } = await boundSession();
    const unused = new Set();
    const allArrived = gate();
    backend.on('/me', async (request) => {
      const { nonce, jti } = claimsOf(request);
      if (unused.delete(nonce)) return {};
      if (unused.add(jti).size === 10) allArrived.open();
      await allArrived.opened;
      return demand(jti);
    });
    const responses = await Promise.all(times(10, () => api.get('/me')));
    expect(responses.map(({ status }) => status)).toEqual(times(10, () => 200));
  });

  it.each([undefined, 'two words', 'x'.repeat(2049)])(
    'does not answer a demand with none that is usable (%#)',
    async (nonce) => {
      const { transports, backend } = await boundSession();
      backend.on('/me', demand(nonce));
      expect(await transports.axios('/me')).toBe(401);
      expect(backend.seen).toHaveLength(1);
    },
  );

  it('does not answer a demand for the one that was sent', async () => {
    const { transports, backend } = await boundSession();
    backend.on('/me', demand('same'));
    await transports.axios('/me');
    await transports.axios('/me');
    expect(noncesAt(backend)).toEqual([undefined, 'same', 'same']);
  });

  it('keeps one for each of the last hundred origins', async () => {
    const { api, backend } = await boundSession({ origins: () => true });
    backend.on('/me', ({ url }) => ({ headers: { 'dpop-nonce': url } }));
    const urlOf = (index) => `https://api-${index}.example.com/me`;
    async function nonceFor(index) {
      await api.get(urlOf(index));
      return claimsOf(backend.seen.at(-1)).nonce;
    }
    for (let index = 0; index < 100; index++) expect(await nonceFor(index)).toBeUndefined();
    expect(await nonceFor(0)).toBe(urlOf(0));
    await nonceFor(100);
    expect([await nonceFor(0), await nonceFor(1)]).toEqual([urlOf(0), undefined]);
  });

  it('frees the connection of a demand', async () => {
    const backend = createBackend();
    const first = new Response('demand', demand('one'));
    const fetch = vi.fn(backend.fetch).mockResolvedValueOnce(first);
    const client = await boundSession({}, { ...backend, fetch });
    expect((await client.authFetch(`${API}/me`)).status).toBe(200);
    expect(first.bodyUsed).toBe(true);
  });
});

describe("the app's code", () => {
  it('runs once, and sees neither the demand nor a proof', async () => {
    const { api, backend } = await boundSession();
    const [onRequest, onResponse, transform] = times(3, () => vi.fn((value) => value));
    api.interceptors.request.use(onRequest);
    api.interceptors.response.use(onResponse, onResponse);
    backend.once('/public', demand('one'));
    const { status, config } = await api.post('/public', 'text', { transformRequest: transform });
    expect(status).toBe(200);
    for (const spy of [onRequest, onResponse, transform]) expect(spy).toHaveBeenCalledOnce();
    expect(config.headers.has('dpop')).toBe(false);
  });

  it('gets a new proof for a retry of its own', async () => {
    const { api, backend } = await boundSession();
    axiosRetry(api, { retries: 1 });
    backend.once('/public', { status: 503 });
    await api.get('/public');
    expect(new Set(backend.seen.map((it) => claimsOf(it).jti)).size).toBe(2);
  });

  it('may send the token in a header of its own, beside another Authorization', async () => {
    const headers = ({ accessToken }) => ({ 'X-Token': accessToken, authorization: 'Bearer gate' });
    const { api, backend, tokens } = await boundSession({ headers });
    await api.get('/public');
    expect(backend.seen[0].headers).toMatchObject({
      'x-token': tokens.accessToken,
      authorization: 'Bearer gate',
    });
    expect(claimsOf(backend.seen[0]).ath).toBe(hashOf(tokens.accessToken));
  });
});

describe('token_type', () => {
  it('sends a Bearer token as one, with a warning, until a refresh binds the next', async () => {
    const warn = muteConsole('warn');
    const { api, auth, backend } = dpopClient();
    const tokens = backend.signIn();
    await auth.setSession({ ...tokens, token_type: 'Bearer' });
    await Promise.all([api.get('/me'), api.get('/me')]);
    expect(backend.seen[0].headers.authorization).toBe(`Bearer ${tokens.accessToken}`);
    expect(backend.seen[0].headers.dpop).toBeUndefined();
    expect(warn.mock.calls).toEqual([[expect.stringContaining('token_type is Bearer')]]);

    backend.once('/refresh', (_, next) => ({ body: { ...next().body, token_type: 'dpop' } }));
    await auth.refresh();
    await api.get('/me');
    expect(backend.seen.slice(2).map((it) => claimsOf(it).htm)).toEqual(['POST', 'GET']);
  });

  it('takes a token of no type for a bound one', async () => {
    const { api, auth, backend } = dpopClient();
    await auth.setSession(backend.signIn());
    await api.get('/me');
    expect(backend.seen[0].headers.authorization).toMatch(/^DPoP /);
  });

  it('warns once of DPoP with no dpop option', { tags: 'full-build' }, async () => {
    const warn = muteConsole('warn');
    const { auth, backend } = offline();
    for (const token_type of ['DPoP', 'dpop'])
      await auth.setSession({ ...backend.signIn(), token_type });
    expect(warn.mock.calls).toEqual([[expect.stringContaining('set the dpop option')]]);
  });
});

describe('a proof stays with its origin', () => {
  async function overHttp(options = {}) {
    const [backend, other] = [createBackend(), createBackend()];
    const [baseURL, otherUrl] = [await backend.listen(), await other.listen()];
    const client = await boundSession(options, backend, { baseURL, adapter: 'http' });
    return { ...client, baseURL, other, otherUrl };
  }

  it('does not go to another, directly or by a redirect, nor take its nonce', async () => {
    const { api, backend, other, otherUrl } = await overHttp();
    backend.on('/away', { status: 307, headers: { location: `${otherUrl}/public` } });
    other.on('/public', demand('foreign'));
    muteConsole('warn');
    await failure(api.get(`${otherUrl}/public`));
    await failure(api.get('/away'));
    await api.get('/me');
    expect(other.seen.map(({ headers }) => headers.dpop)).toEqual([undefined, undefined]);
    expect(noncesAt(backend)).toEqual([undefined]);
  });

  it.each([
    ['its own origin', 'baseURL', 'backend', true],
    ['another origin of the API', 'otherUrl', 'other', false],
  ])("knows whether to follow a refresh's redirect to %s", async (_, url, target, hasProof) => {
    const client = await overHttp({ origins: () => true });
    client.backend.on('/refresh', { status: 307, headers: { location: `${client[url]}/moved` } });
    client[target].on('/moved', { body: client.backend.signIn() });
    await client.auth.refresh();
    expect('dpop' in client[target].calls('/moved')[0].headers).toBe(hasProof);
  });

  it('is in no error or event', async () => {
    const onEvent = vi.fn();
    const { api, auth, backend, onError } = await overHttp({ onEvent });
    backend.on('/fails', { status: 500 });
    backend.on('/me', () => demand(`nonce-${backend.seen.length}`));
    backend.on('/refresh', { status: 404 });
    const errors = [
      await failure(api.get('/fails')),
      await failure(api.get('/me')),
      await failure(auth.refresh()),
    ];
    const log =
      inspect([errors, onEvent.mock.calls, onError.mock.calls], { depth: 12 }) +
      JSON.stringify(errors);
    expect(backend.seen).toHaveLength(4);
    for (const { headers } of backend.seen) expect(log).not.toContain(headers.dpop.split('.')[2]);
  });
});
