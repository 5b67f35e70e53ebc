import { createMemoryStore } from 'axios-auth-client';
import { describe, expect, it, vi } from 'vitest';
import {
  advance,
  failure,
  muteConsole,
  offline,
  signedIn,
  useFakeTime,
  watch,
} from '../../support/client.js';
import { jwt, nowSeconds } from '../../support/jwt.js';
import { rotate } from '../../support/rotation.js';

const tokensFromResponse = ({ headers }) => headers.get('x-token');
const carrying = (token, status = 200) => ({ status, headers: { 'x-token': token } });

/** Sends a request for each token, and lets the responses arrive in the given order. */
async function race(client, tokens, order) {
  const holds = tokens.map((_, index) => client.backend.hold(`/${index}`));
  const requests = tokens.map((_, index) => client.api.get(`/${index}`));
  await Promise.all(holds.map(({ arrived }) => arrived));
  for (const index of order) {
    holds[index].release(carrying(tokens[index]));
    await requests[index];
  }
  return client.auth.getAccessToken();
}

describe('tokensFromResponse', () => {
  it('takes a token before the caller gets the response, and stores it', async () => {
    const store: any = createMemoryStore();
    const { api, backend } = await signedIn({ tokensFromResponse, store });
    backend.once('/me', carrying('Bearer new'));
    await api.get('/me', { skipAuthRefresh: true });
    expect(store.get()).toMatchObject({ accessToken: 'new', refreshToken: 'secret-refresh-1' });
  });

  it('takes the token of a request during which the user was edited', async () => {
    const { api, auth, backend } = await signedIn({ tokensFromResponse });
    const { arrived, release } = backend.hold('/me');
    const request = api.get('/me');
    await arrived;
    await auth.setUser('Ann');
    release(carrying('new'));
    await request;
    expect([auth.peekAccessToken(), auth.getState().user]).toEqual(['new', 'Ann']);
  });

  it('does not take back tokens that a cache shows again', async () => {
    const store: any = createMemoryStore();
    const both = ({ headers }) => ({
      access: headers.get('x-token'),
      refresh: headers.get('x-refresh'),
    });
    const { api, auth, backend, tokens } = await signedIn({ tokensFromResponse: both, store });
    const cached = (accessToken) => ({
      headers: { 'x-token': accessToken, 'x-refresh': tokens.refreshToken },
    });
    await api.get('/me');
    await auth.refresh();
    for (const accessToken of [tokens.accessToken, 'secret-access-2']) {
      backend.once('/list', cached(accessToken));
      await api.get('/list');
      expect(store.get()).toMatchObject({
        accessToken: 'secret-access-2',
        refreshToken: 'secret-refresh-2',
      });
    }
  });

  it('does not take back a token that was replaced before it was ever sent', async () => {
    const client = await signedIn({ tokensFromResponse });
    await race(client, ['one'], [0]);
    await client.auth.refresh();
    expect(await race(client, ['one'], [0])).toBe('secret-access-2');
  });

  it("does not take the last user's token from a cache", async () => {
    const client = await signedIn({ tokensFromResponse });
    await race(client, ['first-user'], [0]);
    await client.auth.setSession('second-user');
    expect(await race(client, ['first-user'], [0])).toBe('second-user');
  });

  it('lets the server correct the guess that ordered two crossed responses', async () => {
    const client = await signedIn({ tokensFromResponse });
    expect(await race(client, ['current', 'superseded'], [0, 1])).toBe('superseded');
    expect(await race(client, ['current'], [0])).toBe('current');
  });

  it('takes the same tokens again from a mock that has only those', async () => {
    const client = offline({ tokensFromResponse });
    for (let round = 0; round < 3; round++) {
      await client.auth.setSession('old');
      expect(await race(client, ['new'], [0])).toBe('new');
    }
  });

  it('changes nothing for a response with no token or the same one', async () => {
    const store = createMemoryStore();
    const client = await signedIn({ tokensFromResponse, store });
    await race(client, ['new'], [0]);
    const [get, set] = [vi.spyOn(store, 'get'), vi.spyOn(store, 'set')];
    await race(client, ['', ' ', 'new'], [0, 1, 2]);
    expect([get.mock.calls, set.mock.calls, client.onError.mock.calls]).toEqual([[], [], []]);
    await race(client, ['newer', 'newer'], [0, 1]);
    expect(set).toHaveBeenCalledOnce();
  });

  it.each([[[0, 1, 2]], [[2, 1, 0]], [[1, 2, 0]], [[0, 2, 1]]])(
    'keeps the token of the request sent last (%j)',
    async (order) => {
      expect(await race(await signedIn({ tokensFromResponse }), ['a', 'b', 'c'], order)).toBe('c');
    },
  );

  it.each([[[0, 1]], [[1, 0]]])('keeps the JWT issued last (%j)', async (order) => {
    const tokens = [jwt({ iat: nowSeconds() }), jwt({ iat: nowSeconds() - 5 })];
    expect(await race(await signedIn({ tokensFromResponse }), tokens, order)).toBe(tokens[0]);
  });

  it('does not let an echo of the old token replace a new one', async () => {
    expect(
      await race(await signedIn({ tokensFromResponse }), ['new', 'secret-access-1'], [0, 1]),
    ).toBe('new');
  });

  it.each([
    ['a refresh', (auth) => auth.refresh(), 'secret-access-2'],
    ['a logout', (auth) => auth.logout(), undefined],
    ['a login', (auth) => auth.setSession(jwt({ iat: 1 })), jwt({ iat: 1 })],
  ])('does not undo %s that came meanwhile', async (_, act, expected) => {
    const client = await signedIn({ tokensFromResponse });
    await race(client, ['earlier'], [0]);
    const slow = client.backend.hold('/slow');
    const request = client.api.get('/slow');
    await act(client.auth);
    slow.release(carrying(jwt({ iat: nowSeconds() })));
    await request;
    expect(await client.auth.getAccessToken()).toBe(expected);
  });

  it('is not asked about other origins, skipAuth, network failures or a visitor', async () => {
    const hook = vi.fn();
    const { api, backend } = await signedIn({ tokensFromResponse: hook });
    await api.get('https://other.example/public');
    await api.get('/public', { skipAuth: true });
    backend.once('/me', 'drop');
    await failure(api.get('/me'));
    await offline({ tokensFromResponse: hook }).api.get('/public');
    expect(hook).not.toHaveBeenCalled();
  });

  it('replays a 401 that itself brings a token, with no refresh', async () => {
    const { api, backend } = await signedIn({ tokensFromResponse, refresh: undefined });
    backend.once('/me', carrying(backend.signIn().accessToken, 401));
    expect((await api.get('/me')).status).toBe(200);
  });

  it('takes a rotated refresh token from a body, even with the same access token', async () => {
    const store: any = createMemoryStore();
    const { api, backend, tokens } = await signedIn({
      tokensFromResponse: (response) => response.json(),
      store,
    });
    const { revision } = store.get();
    backend.once('/me', { body: { ...tokens, refreshToken: 'rotated' } });
    await api.get('/me');
    expect([store.get().refreshToken, store.get().revision === revision]).toEqual([
      'rotated',
      false,
    ]);
  });

  it.each([
    [undefined, 'secret-access-2'],
    [{ status: 401 }, 'picked'],
    [{ status: 404 }, 'picked'],
  ])('lets a refresh that is out run its course, once (%j)', async (answer, expected) => {
    const client = await signedIn({ tokensFromResponse });
    const { api, auth, backend } = client;
    const slow = backend.hold('/slow');
    const picking = api.get('/slow');
    backend.on('/me', ({ headers }) => ({
      status: headers.authorization.endsWith('-1') ? 401 : 200,
    }));
    const refresh = backend.hold('/refresh');
    const waiter = api.get('/me');
    await refresh.arrived;
    slow.release(carrying('picked'));
    await picking;
    watch(auth.refresh());
    await Promise.resolve();
    refresh.release(answer);
    await waiter;
    expect([await auth.getAccessToken(), backend.refreshes, auth.getState().isRefreshing]).toEqual([
      expected,
      1,
      false,
    ]);
  });

  it('does not replay a picked-up token that was refused, though an older refresh ends first', async () => {
    const client = await signedIn({ tokensFromResponse });
    const refresh = client.backend.hold('/refresh');
    watch(client.auth.refresh());
    await refresh.arrived;
    await race(client, ['picked'], [0]);
    const refusal = client.backend.hold('/me');
    const request = failure(client.api.get('/me'));
    refusal.release();
    await new Promise(setImmediate);
    refresh.release({ status: 401 });
    expect([(await request).code, client.backend.calls('/me').length]).toEqual([
      'ERR_SESSION_EXPIRED',
      1,
    ]);
  });

  it('costs the caller nothing if it throws or gives a bad token', async () => {
    const logged = muteConsole('error');
    const hook = vi
      .fn()
      .mockRejectedValueOnce(new Error('bug'))
      .mockReturnValueOnce({ token: 'a\nb' });
    const { api, auth, onError, tokens } = await signedIn({ tokensFromResponse: hook });
    await api.get('/me');
    await api.get('/me');
    expect([await auth.getAccessToken(), logged.mock.calls.length]).toEqual([
      tokens.accessToken,
      1,
    ]);
    expect(onError.mock.calls).toMatchObject([
      [{ code: 'ERR_NO_TOKEN', message: expect.stringContaining('header') }],
    ]);
  });
});

describe('a late response', () => {
  const tokensFromResponse = (response) => response.json();

  it('a token in a response that a refresh overtook is dropped, and the request succeeds', async () => {
    const { api, auth, backend } = await signedIn({ tokensFromResponse });
    const slow = backend.hold('/slow');
    const request = api.get('/slow');
    await slow.arrived;
    await auth.refresh();
    slow.release({ body: { accessToken: 'overtaken' } });
    expect([(await request).status, await auth.getAccessToken()]).toEqual([200, 'secret-access-2']);
  });

  it('an echo of both old tokens does not bring back a spent refresh token', async () => {
    const { api, auth, backend, tokens } = await signedIn({ tokensFromResponse });
    const echo = backend.hold('/echo');
    backend.once('/rotate', { body: { accessToken: 'new', refreshToken: 'rotated' } });
    const [rotating, echoing] = [api.get('/rotate'), api.get('/echo')];
    await rotating;
    echo.release({ body: tokens });
    await echoing;
    expect(await auth.getAccessToken()).toBe('new');
  });

  it.each([
    ['first', ['/rotate', '/slide']],
    ['last', ['/slide', '/rotate']],
  ])(
    'keeps its refresh token after one with an access token alone, if it was sent %s',
    async (_, paths) => {
      const { api, auth, backend, tokens } = await signedIn({ tokensFromResponse });
      const slow = backend.hold('/rotate');
      backend.once('/slide', { body: { accessToken: 'slid' } });
      const requests = paths.map((path) => api.get(path));
      await requests[paths.indexOf('/slide')];
      slow.release({ body: await rotate(backend, tokens) });
      await Promise.all(requests);
      await auth.refresh().catch(() => {});
      expect([auth.getState().status, backend.reuses]).toEqual(['authenticated', 0]);
    },
  );
});

it('keeps the tokens of the request sent last, after a crossed response has rotated', async () => {
  const store: any = createMemoryStore();
  const { api, backend } = await signedIn({ store, tokensFromResponse: (it) => it.json() });
  const bodies = [
    { accessToken: 'a1', refreshToken: 'r1' },
    { accessToken: 'a2' },
    { accessToken: 'a3', refreshToken: 'r3' },
  ];
  const holds = bodies.map((_, index) => backend.hold(`/${index}`));
  const requests = bodies.map((_, index) => api.get(`/${index}`));
  await Promise.all(holds.map(({ arrived }) => arrived));
  for (const index of [1, 0, 2]) {
    holds[index].release({ body: bodies[index] });
    await requests[index];
  }
  expect(store.get()).toMatchObject(bodies[2]);
});

describe('a JWT that has no iat', () => {
  it.each([
    ['an earlier expiry, as from a cache', -900, false],
    ['a later expiry', -300, true],
  ])('with %s, on a device to which every token looks expired', async (_, seconds, isTaken) => {
    const { api, auth, backend } = offline({ tokensFromResponse, refresh: undefined });
    const [own, next] = [-600, seconds].map((left) => jwt({ exp: nowSeconds() + left }));
    await auth.setSession({ accessToken: own });
    backend.once('/list', carrying(next));
    await api.get('/list');
    expect(auth.peekAccessToken()).toBe(isTaken ? next : own);
  });
});

it('does not put the refresh token of a slow response over that of a later refresh', async () => {
  const store: any = createMemoryStore();
  const { api, auth, backend } = await signedIn({ store, tokensFromResponse: (it) => it.json() });
  const slow = backend.hold('/slow');
  const request = api.get('/slow');
  await slow.arrived;
  await auth.refresh();
  slow.release({ body: { accessToken: 'overtaken', refreshToken: 'overtaken too' } });
  await request;
  expect(store.get().refreshToken).toBe('secret-refresh-2');
});

it("does not hold a page's response back for a store that is slow to write", async () => {
  useFakeTime();
  const store = createMemoryStore();
  const { api, auth, backend } = await signedIn({ tokensFromResponse, store });
  store.set = () => new Promise(() => {});
  backend.once('/me', carrying('new'));
  const request = watch(api.get('/me'));
  await advance();
  expect([request.settled, auth.peekAccessToken()]).toEqual([true, 'new']);
});
