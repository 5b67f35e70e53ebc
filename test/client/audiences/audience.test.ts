import { Readable } from 'node:stream';
import { inspect } from 'node:util';
import axios from 'axios';
import {
  attachAudience,
  createAuthFetch,
  createCookieStore,
  createMemoryStore,
  oauth2,
} from 'axios-auth-client';
import { createServerPeers } from 'axios-auth-client/server';
import { beforeEach, describe, expect, it, vi } from 'vitest';
import {
  advance,
  API,
  failure,
  offline,
  signedIn,
  times,
  useFakeTime,
  watch,
} from '../../support/client.js';
import { audienceOf, createAudienceBackend } from './support.js';

beforeEach(useFakeTime);

async function withFiles(options = {}, backendOptions = {}) {
  const backend = createAudienceBackend(backendOptions);
  const client = { ...(await signedIn(options, backend)), backend };
  return { ...client, files: audienceOf(client) };
}

const stored = (store) => store.get();

describe('an audience', () => {
  it('gets its token at its first request, by one call for all', async () => {
    const { backend, files } = await withFiles();
    await advance(1000);
    expect(backend.grants()).toEqual([]);
    expect(await Promise.all(times(50, files.get.bind(null, {})))).toEqual(
      times(50, () => 'first'),
    );
    await files.get();
    expect(backend.grants()).toEqual(['files']);
  });

  it('stores the rotated refresh token beside the main access token, and its own nowhere', async () => {
    const store = createMemoryStore();
    const { api, auth, backend, files, tokens } = await withFiles({ store }, { lifetime: 300 });
    const before = auth.getState();
    const token = await files.getAccessToken();
    expect(stored(store)).toMatchObject({
      accessToken: tokens.accessToken,
      refreshToken: 'secret-refresh-2',
    });
    expect(JSON.stringify(stored(store))).not.toContain(token);
    expect(auth.getState()).toBe(before);

    backend.expire();
    await api.get('/me');
    expect(backend.reuses).toBe(0);
  });

  it('writes nothing where the server does not rotate', async () => {
    const store = createMemoryStore();
    const { backend, files } = await withFiles({ store });
    const record = stored(store);
    backend.onGrant((_, next) => ({ body: { accessToken: next().body.accessToken } }));
    await files.get();
    expect(stored(store)).toBe(record);
  });

  it("keeps the session's user when its reply names another", async () => {
    let count = 0;
    const { auth, files } = await withFiles({ readReply: () => ({ user: { reply: ++count } }) });
    await files.get();
    expect(auth.getState().user).toEqual({ reply: 1 });
  });

  it('replaces a refused token and replays, with no refresh of the session', async () => {
    const { backend, files } = await withFiles();
    await files.get();
    backend.expire();
    await Promise.all(times(5, () => files.get()));
    expect(backend.grants()).toEqual(['files', 'files']);
  });

  it('renews early in the background, and waits when the token has expired', async () => {
    const { backend, files } = await withFiles({}, { lifetime: 300 });
    const first = await files.getAccessToken();
    await advance(280_000);
    expect(await files.getAccessToken()).toBe(first);
    await advance();
    const second = await files.getAccessToken();
    expect(second).not.toBe(first);
    await advance(400_000);
    await files.get();
    expect(backend.calls('/files')).toHaveLength(1);
    expect(backend.grants()).toEqual(['files', 'files', 'files']);
  });

  it('has a stream wait for a token that is due, since it cannot be replayed', async () => {
    const { backend, files } = await withFiles({}, { lifetime: 300 });
    const first = await files.getAccessToken();
    await advance(280_000);
    await files.api.post('/files', Readable.from(['a']));
    expect(backend.calls('/files')[0].headers.authorization).not.toContain(first);
  });

  it('takes turns with the session and with another audience, where there are no locks', async () => {
    const client = await withFiles();
    const { api, backend, files } = client;
    const mail = audienceOf(client, 'mail');
    for (let round = 0; round < 3; round++) {
      backend.expire();
      await Promise.all([files.get(), api.get('/me'), mail.get(), files.get(), api.get('/me')]);
    }
    expect(backend.reuses).toBe(0);
    expect(backend.grants().sort()).toEqual(
      ['files', 'mail', 'main'].flatMap((name) => [name, name, name]),
    );
  });

  it("has refresh() wait for its call, and then get the session's own token", async () => {
    const { auth, backend, files, tokens } = await withFiles();
    const release = backend.holdGrant();
    const request = files.get();
    await advance();
    const refreshing = watch(auth.refresh());
    await advance(1000);
    expect(refreshing.settled).toBe(false);
    release();
    await request;
    await advance();
    expect(refreshing).toEqual({ settled: true, value: undefined });
    expect(backend.grants()).toEqual(['files', 'main']);
    expect(auth.peekAccessToken()).not.toBe(tokens.accessToken);
  });

  it('has refresh() make its own call when an edit of the user and a grant come first', async () => {
    const { auth, backend, files, tokens } = await withFiles();
    const others = [auth.setUser('Ann'), files.getAccessToken()];
    // Both have asked for their turn, and neither has had it.
    await Promise.resolve().then();
    await Promise.all([auth.refresh(), ...others]);
    expect(backend.grants()).toEqual(['files', 'main']);
    expect(auth.peekAccessToken()).not.toBe(tokens.accessToken);
  });

  it("moves the session's expiry, as any refresh does", async () => {
    const { auth, backend, files } = await withFiles();
    backend.onGrant((_, next) => ({ body: { ...next().body, refresh_expires_in: 1800 } }));
    await files.get();
    expect(auth.getState().sessionExpiresAt).toBe(Date.now() + 1_800_000);
  });

  it('holds up no request to the main API that has a good token', async () => {
    const { api, backend, files } = await withFiles();
    backend.holdGrant();
    watch(files.get());
    await advance();
    expect((await api.get('/me')).data.user).toBe('first');
  });

  it('serves fetch, and a client that sets the header itself', async () => {
    const { backend, files } = await withFiles();
    const filesFetch = createAuthFetch(files.audience, { fetch: backend.fetch });
    expect((await filesFetch('https://files.example.com/files')).status).toBe(200);
    const headers = { Authorization: `Bearer ${await files.getAccessToken()}` };
    backend.expire();
    expect(await files.get({ headers })).toBe('first');
  });

  it("sends its token to its instance's origin alone, whatever the client's origins", async () => {
    const { backend, files } = await withFiles({ origins: [API, 'https://files.example.com'] });
    await files.get();
    await files.api.get(`${API}/public`);
    expect(backend.calls('/public')[0].headers.authorization).toBeUndefined();
  });

  it('sends no token when signed out, or for skipAuth', async () => {
    const { auth, backend, files } = await withFiles();
    await files.api.get('/public', { skipAuth: true });
    await auth.logout();
    expect((await failure(files.get())).response.status).toBe(401);
    expect(await files.getAccessToken()).toBeUndefined();
    expect(backend.seen.map(({ headers }) => headers.authorization)).toEqual([
      undefined,
      undefined,
    ]);
  });

  it('tells onEvent of its calls', async () => {
    const onEvent = vi.fn();
    const { files } = await withFiles({ onEvent });
    await files.get();
    expect(onEvent.mock.calls.flat()).toEqual([
      { type: 'login' },
      { type: 'refresh-start', reason: 'restore' },
      { type: 'refresh-success' },
    ]);
  });

  it.each(['detach', 'dispose'])('leaves its instance on %s()', async (way) => {
    const { auth, files } = await withFiles();
    await files.get();
    (way === 'detach' ? files.detach : auth.dispose)();
    expect((await failure(files.get())).response.status).toBe(401);
    expect((await failure(files.getAccessToken())).message).toMatch(/detached/);
  });

  it('stores a token that rotates after detach()', async () => {
    const { auth, backend, files } = await withFiles();
    const release = backend.holdGrant();
    const request = failure(files.get());
    await advance();
    files.detach();
    expect((await request).code).toBe('ERR_REFRESH_FAILED');
    release();
    await auth.refresh();
    expect(backend.reuses).toBe(0);
  });
});

describe("an audience's params", () => {
  it('go in the form of oauth2(), over its own', async () => {
    const params = { scope: 'main', tenant: 'one' };
    const { auth, backend } = await signedIn(
      oauth2({ tokenUrl: '/token', clientId: 'app', params }),
    );
    backend.on('/token', { body: { access_token: 'for files' } });
    const files = attachAudience(auth, axios.create(), { scope: 'files.read' });
    expect(await files.getAccessToken()).toBe('for files');
    await auth.refresh();
    const forms = backend
      .calls('/token')
      .map(({ body }) => Object.fromEntries(new URLSearchParams(body)));
    const common = {
      client_id: 'app',
      tenant: 'one',
      grant_type: 'refresh_token',
      refresh_token: 'secret-refresh-1',
    };
    expect(forms).toEqual([
      { ...common, scope: 'files.read' },
      { ...common, scope: 'main' },
    ]);
  });

  it('reach a refresh function, which gets none for the session', async () => {
    const seen: unknown[] = [];
    const refresh = ({ http, refreshToken, params }) => {
      seen.push(params);
      return http.post('/refresh', { refreshToken, ...params });
    };
    const { auth, files } = await withFiles({ refresh });
    await files.get();
    await auth.refresh();
    expect(seen).toEqual([{ resource: 'files' }, undefined]);
  });

  it("fail its requests if that function ignores them, and so gets the main API's token", async () => {
    const refresh = ({ http, refreshToken }) => http.post('/refresh', { refreshToken });
    const { auth, backend, files } = await withFiles({ refresh });
    expect((await failure(files.get())).message).toMatch(/did not read call\.params/);
    expect(backend.calls('/files')).toEqual([]);
    await auth.refresh();
    expect(backend.reuses).toBe(0);
  });
});

describe('an audience that gets no token', () => {
  it.each([
    [400, { error: 'invalid_grant' }],
    [400, { error: 'invalid_target' }],
    [400, { error: 'consent_required' }],
    [401, {}],
    [403, {}],
  ])('fails its own requests alone after %i %j', async (status, body) => {
    const shouldEndSession = vi.fn(() => true);
    const onEvent = vi.fn();
    const client = await withFiles({ shouldEndSession, onEvent });
    const { api, auth, backend, files, onSessionEnd, onError } = client;
    backend.onGrant((resource, next) => (resource === 'files' ? { status, body } : next()));
    const before = auth.getState();

    const error = await failure(files.get());
    expect(error).toMatchObject({ name: 'AuthError', code: 'ERR_REFRESH_FAILED' });
    expect(error.message).toContain(`{ resource } got no token (status ${status}`);
    expect(error.message).toContain(body['error'] ?? '');
    expect(inspect(error, { depth: 9 })).not.toContain('secret');
    expect(auth.getState()).toBe(before);
    expect(onEvent).not.toHaveBeenCalledWith(expect.objectContaining({ verdict: 'over' }));
    for (const hook of [onSessionEnd, onError, shouldEndSession])
      expect(hook).not.toHaveBeenCalled();

    backend.expire();
    expect(await audienceOf(client, 'mail').get()).toBe('first');
    expect((await api.get('/me')).data.user).toBe('first');
  });

  it('pauses for longer after each failure, and then recovers', async () => {
    const { backend, files } = await withFiles();
    const undo = backend.onGrant(() => ({ status: 400, body: { error: 'invalid_grant' } }));
    for (let second = 0; second < 16; second++) {
      await failure(files.get());
      await advance(1000);
    }
    // At 0, 1, 3, 7 and 15 seconds.
    expect(backend.grants()).toHaveLength(5);
    undo();
    await advance(16_000);
    expect(await files.get()).toBe('first');
  });

  it('tries again at once after a 503', async () => {
    const { backend, files } = await withFiles();
    const undo = backend.onGrant(() => (undo(), { status: 503 }));
    const request = watch(files.get());
    await advance(600);
    expect(request.value).toBe('first');
  });

  it('goes on with a token that is still good, and tells onError', async () => {
    const { backend, files, onError } = await withFiles({}, { lifetime: 300 });
    await files.get();
    backend.onGrant(() => ({ status: 404 }));
    await advance(280_000);
    expect(await files.get()).toBe('first');
    await advance();
    expect(onError).toHaveBeenCalledOnce();
  });

  it('times out with no word to the session, and keeps what comes late', async () => {
    const { auth, backend, files, onError } = await withFiles();
    const release = backend.holdGrant();
    const request = failure(files.get());
    await advance(20_000);
    expect((await request).message).toMatch(/got no token within 15000 ms/);
    expect(auth.getState().error).toBeUndefined();
    expect(onError).not.toHaveBeenCalled();
    release();
    await advance();
    expect(await files.get()).toBe('first');
    await auth.refresh();
    expect({ grants: backend.grants(), reuses: backend.reuses }).toEqual({
      grants: ['files', 'main'],
      reuses: 0,
    });
  });

  it('has the session refresh in the background after a lost reply, while a grace may last', async () => {
    const { backend, files } = await withFiles();
    backend.onGrant((resource, next) => (resource ? 'drop' : next()));
    watch(files.get());
    await advance(10_000);
    expect(backend.grants()).toContain('main');
  });

  it('does so too after a reply that hangs until its call is given up', async () => {
    const { backend, files } = await withFiles();
    backend.onGrant((resource, next) => (resource ? new Promise(() => {}) : next()));
    watch(files.get());
    await advance(40_000);
    expect(backend.grants()).toEqual(['files', 'main']);
  });

  it('says so when the session has no refresh token', async () => {
    const { auth, backend, files } = await withFiles();
    await auth.setSession({ accessToken: backend.signIn().accessToken });
    expect((await failure(files.get())).message).toMatch(/has no refresh token/);
    expect(auth.getState().status).toBe('authenticated');
  });
});

describe("an audience's token dies with the session", () => {
  it('and the next user gets their own, with no pause left over', async () => {
    const { auth, backend, files } = await withFiles();
    await files.get();
    await auth.setSession(backend.signIn('second'));
    const undo = backend.onGrant(() => ({ status: 400 }));
    await failure(files.get());
    undo();
    await auth.setSession(backend.signIn('third'));
    expect(await files.get()).toBe('third');
  });

  it('when another user logs in during its call', async () => {
    const { auth, backend, files } = await withFiles();
    const release = backend.holdGrant();
    const request = failure(files.get());
    await advance();
    await auth.setSession(backend.signIn('second'));
    expect((await request).code).toBe('ERR_SESSION_CHANGED');
    expect(await files.get()).toBe('second');
    release();
    await advance();
    expect(await files.get()).toBe('second');
    await auth.refresh();
    expect(await files.get()).toBe('second');
    expect(backend.reuses).toBe(0);
  });

  it('and a logout during its call revokes the refresh token that it brings', async () => {
    const { auth, backend, files } = await withFiles({ revoke: '/logout' });
    backend.on('/logout', { status: 204 });
    const release = backend.holdGrant();
    const request = failure(files.get());
    await advance();
    const logout = auth.logout();
    expect((await request).code).toBe('ERR_SESSION_CHANGED');
    release();
    await logout;
    const revocation = backend.seen.pop();
    expect(revocation).toMatchObject({
      path: '/logout',
      json: { refreshToken: 'secret-refresh-2' },
    });
    expect(revocation.headers.authorization).toBe('Bearer secret-access-1');
    expect(auth.getState().status).toBe('anonymous');
  });

  it('which its waiting requests hear as an expiry, if the server refused the session', async () => {
    const { auth, backend, files } = await withFiles();
    backend.revokeAll();
    const [refreshing, request] = [failure(auth.refresh()), failure(files.get())];
    expect((await request).code).toBe('ERR_SESSION_EXPIRED');
    await refreshing;
    expect(backend.grants()).toEqual(['main']);
  });
});

describe("an audience with httpOnly: 'refresh'", () => {
  function reloaded() {
    const backend = createAudienceBackend({ httpOnly: 'refresh' });
    const client = { ...offline({ httpOnly: 'refresh' }, backend), backend };
    return { ...client, files: audienceOf(client) };
  }

  it('waits for the restore, and sends the cookie to the auth server alone', async () => {
    const { backend, files } = reloaded();
    backend.signIn();
    expect(await files.get()).toBe('first');
    expect(backend.grants()).toEqual(['main', 'files']);
    expect(backend.calls('/files')[0].cookies).toEqual({});
    expect(backend.reuses).toBe(0);
  });

  it('restores for getAccessToken() too', async () => {
    const { backend, files } = reloaded();
    backend.signIn();
    expect(await files.getAccessToken()).toBe('secret-access-3');
  });

  it("lets a visitor's request go without a token", async () => {
    const { backend, files } = reloaded();
    await files.api.get('/public');
    expect(backend.grants()).toEqual(['main']);
  });
});

describe('attachAudience refuses with a TypeError', () => {
  const jar = { getAll: () => [], get: () => undefined, set() {} };
  const attach =
    (options, params: any = { resource: 'files' }) =>
    () =>
      attachAudience(offline(options).auth, axios.create(), params);

  it.each([
    [/no refresh option/, attach({ refresh: undefined })],
    [/httpOnly: 'both'/, attach({ httpOnly: 'both' })],
    [/peers/, () => attach({ peers: createServerPeers() })()],
    [/cookie jar/, () => attach({ store: createCookieStore({ jar } as any) })()],
    [/params must be/, attach({}, {})],
    [/params must be/, attach({}, 'files')],
    [/params must be/, attach({}, new URLSearchParams('resource=files'))],
    [/params\.resource must be/, attach({}, { resource: undefined })],
    [/params\.refresh_token must be/, attach({}, { refresh_token: 'mine' })],
    [/auth must be/, () => attachAudience({} as any, axios.create(), { resource: 'files' })],
    [
      /instance must be an axios/,
      () => attachAudience(offline().auth, {} as any, { resource: 'files' }),
    ],
  ])('%s', (message, attaching) => {
    expect(attaching).toThrow(TypeError);
    expect(attaching).toThrow(message);
  });

  it("the client's own instance", () => {
    const { auth, api } = offline();
    expect(() => attachAudience(auth, api, { resource: 'files' })).toThrow(
      /another than the client's/,
    );
  });
});
