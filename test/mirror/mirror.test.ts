import { createStorageStore } from 'axios-auth-client';
import { beforeEach, describe, expect, it, vi } from 'vitest';
import { createBackend } from '../support/backend.js';
import { advance, failure, offline } from '../support/client.js';
import { appWithCopy, finish } from './support.js';

describe.each([
  ['sync', false],
  ['async', true],
])('a mirror that is %s', (_, isAsync) => {
  let app, backend;
  beforeEach(() => ({ backend } = app = appWithCopy({ isAsync })) && undefined);

  describe('finds a session in the copy', () => {
    it('with no call, and leaves the copy as it is', async () => {
      app.copy = backend.signIn('ann');
      const page = app.load();
      expect(page.status()).toBe(isAsync ? 'loading' : 'authenticated');
      expect(await page.user()).toBe('ann');
      expect([backend.refreshes, app.write.mock.calls, page.onError.mock.calls]).toEqual([
        0,
        [],
        [],
      ]);
      expect(app.stored()).toMatchObject(app.copy);
    });

    it('which is the same one after a reload, and outlasts the wait for a removal', async () => {
      app.copy = backend.signIn();
      const { auth } = await app.loaded();
      await advance(5000);
      const { sessionId } = auth.getState();
      expect(sessionId).toBeDefined();
      expect((await app.loaded()).auth.getState().sessionId).toBe(sessionId);
    });

    it.each([
      ["in JSON's quotes", JSON.stringify, JSON.stringify],
      ['after Bearer', (token) => `Bearer ${token}`, String],
      ['after Bearer, in quotes', (token) => JSON.stringify(`Bearer ${token}`), String],
      ...[null, undefined, '', 'undefined', 'null', '""', 'Bearer undefined'].map((blank) => [
        `with ${JSON.stringify(blank)} for an access token`,
        () => blank,
        String,
      ]),
    ])('%s', async (_, asAccess: any, asRefresh: any) => {
      const { accessToken, refreshToken } = backend.signIn('ann');
      app.copy = { accessToken: asAccess(accessToken), refreshToken: asRefresh(refreshToken) };
      const readReply = vi.fn();
      const page = await app.loaded({ readReply });
      expect([page.status(), readReply.mock.calls, app.write.mock.calls]).toEqual([
        'authenticated',
        [],
        [],
      ]);
      expect(await page.user()).toBe('ann');
      backend.expire();
      expect([await page.user(), page.onError.mock.calls]).toEqual(['ann', []]);
    });

    it('from an access token alone', async () => {
      app.copy = backend.signIn('ann').accessToken;
      expect(await app.load().user()).toBe('ann');
    });

    it('and refreshes first if that has expired', async () => {
      app.copy = backend.signIn('ann');
      await advance(3_600_000);
      expect(await app.load().user()).toBe('ann');
      expect(backend.seen.map(({ path }) => path)).toEqual(['/refresh', '/me']);
    });

    it.each([null, undefined, '', 'undefined', {}, { accessToken: 'null', refreshToken: '' }])(
      'but none in %j',
      async (copy) => {
        app.copy = copy;
        const page = await app.loaded();
        expect([page.status(), page.onError.mock.calls, app.write.mock.calls]).toEqual([
          'anonymous',
          [],
          [],
        ]);
      },
    );
  });

  describe('writes to the copy', () => {
    it('each new token, with its expiry, and nothing for an edit', async () => {
      const { auth } = await app.loaded();
      await finish(auth.setSession(backend.signIn()));
      await finish(auth.setUser({ name: 'Ann' }));
      await finish(auth.refresh());
      expect(app.write).toHaveBeenCalledTimes(2);
      expect(app.copy).toEqual({
        accessToken: auth.peekAccessToken(),
        refreshToken: 'secret-refresh-2',
        expiresAt: auth.getState().expiresAt,
      });
    });

    it.each([
      ['a logout', ({ auth }) => auth.logout()],
      ['endSession()', ({ auth }) => auth.endSession()],
      ['a refusal', ({ auth }) => (backend.revokeAll(), auth.refresh().catch(() => {}))],
    ])('the end of the session, at %s', async (_, end) => {
      app.copy = backend.signIn();
      await finish(end(await app.loaded()));
      expect([app.write.mock.calls, app.storage.items.size]).toEqual([[[null]], 0]);
      expect((await app.loaded()).status()).toBe('anonymous');
    });

    it.each([
      ['is empty', () => null],
      ['holds an earlier login', () => backend.signIn('bob')],
    ])('a session from before it was added, where the copy %s', async (_, left) => {
      app.copy = left();
      const tokens = backend.signIn('ann');
      await offline({ store: createStorageStore(app.storage) }, backend).auth.setSession(tokens);
      expect(await app.load().user()).toBe('ann');
      expect(app.copy).toMatchObject(tokens);

      app.copy = null;
      expect((await app.loaded()).status()).toBe('anonymous');
    });

    it('what a client with no mirror has stored since', async () => {
      app.copy = backend.signIn('ann');
      (await app.loaded()).auth.dispose();
      await offline({ store: createStorageStore(app.storage) }, backend).auth.refresh();
      await app.loaded();
      expect(app.copy.refreshToken).toBe('secret-refresh-2');
    });
  });

  describe.each([
    ['in an open page', async (page) => (await finish(page.auth.restore()), page)],
    ['at the next load', (page) => (page.auth.dispose(), app.loaded())],
  ])("takes other code's", (when, look) => {
    let page, sessionId;
    beforeEach(async () => {
      page = await app.loaded({ readReply: () => ({ user: 'Ann' }) });
      await finish(page.auth.setSession(backend.signIn('ann')));
      ({ sessionId } = page.auth.getState());
    });

    it(`refreshes for the same session, ${when}`, async () => {
      for (let round = 0; round < 3; round++) {
        await app.oldRefresh();
        const { accessToken } = await app.oldRefresh();
        page = await look(page);
        expect(page.auth.peekAccessToken()).toBe(accessToken);
        await finish(page.auth.refresh());
      }
      expect(page.auth.getState()).toMatchObject({ sessionId, user: 'Ann' });
      expect(backend).toMatchObject({ refreshes: 9, reuses: 0 });
    });

    it(`login for another session, ${when}`, async () => {
      app.copy = backend.signIn('bob');
      page = await look(page);
      expect([await page.user(), page.auth.getState().user]).toEqual(['bob', undefined]);
      expect(page.auth.getState().sessionId).not.toBe(sessionId);
    });

    it(`removal for a logout, ${when}`, async () => {
      app.copy = { accessToken: '', refreshToken: null };
      page = await look(page);
      expect([page.status(), app.storage.items.size, backend.revoked]).toEqual([
        'anonymous',
        0,
        [],
      ]);
    });

    it(`login after a logout, ${when}`, async () => {
      await finish(page.auth.logout());
      app.copy = backend.signIn('ann');
      expect(await (await look(page)).user()).toBe('ann');
    });

    it(`earlier tokens for no news, and puts them right, ${when}`, async () => {
      const spent = app.copy;
      for (let count = 0; count < 5; count++) await finish(page.auth.refresh());
      app.copy = spent;
      page = await look(page);
      expect(app.copy.accessToken).toBe(page.auth.peekAccessToken());
      await finish(page.auth.refresh());
      expect(backend.reuses).toBe(0);
    });
  });

  it("needs no refresh of its own after other code's", async () => {
    app.copy = backend.signIn('ann');
    const page = await app.loaded();
    backend.expire();
    await app.oldRefresh();
    expect([await page.user(), backend.refreshes]).toEqual(['ann', 1]);
  });

  it('revokes the token that other code has got', async () => {
    app.copy = backend.signIn();
    const { auth } = await app.loaded();
    await app.oldRefresh();
    await finish(auth.restore());
    await finish(auth.logout());
    expect([backend.revoked, app.copy]).toEqual([['secret-refresh-2'], null]);
  });

  it("does not undo other code's logout with a refresh that is in flight", async () => {
    app.copy = backend.signIn();
    const page = await app.loaded();
    const held = backend.hold('/refresh');
    const refreshing = failure(page.auth.refresh());
    await finish(held.arrived);
    app.copy = null;
    held.release();
    await finish(refreshing);
    expect([app.copy, page.onSessionEnd.mock.calls]).toMatchObject([
      null,
      [[{ reason: 'logout' }]],
    ]);
  });

  it("does not replay Ann's request for Bob, whom other code has logged in", async () => {
    app.copy = backend.signIn('ann');
    const page = await app.loaded();
    backend.expire();
    app.copy = backend.signIn('bob');
    expect((await finish(failure(page.api.post('/pay')))).code).toBe('ERR_SESSION_CHANGED');
    expect(await page.user()).toBe('bob');
  });
});

describe('code on the same page', () => {
  it('is heard by the next request, with no event', async () => {
    const app = appWithCopy();
    const page = await app.loaded();
    app.copy = app.backend.signIn('ann');
    expect(await page.user()).toBe('ann');
    app.copy = null;
    expect([await page.user(), app.backend.seen.length]).toEqual(['nobody', 1]);
  });

  it('is heard soon after, if the helpers are async', async () => {
    const app = appWithCopy({ isAsync: true });
    const page = await app.loaded();
    app.copy = app.backend.signIn('ann');
    await advance(1000);
    expect(await page.user()).toBe('ann');
    app.copy = null;
    await advance(1000);
    await page.user();
    expect(page.status()).toBe('anonymous');
  });

  it("does not get Ann's edit onto Bob's session", async () => {
    const app = appWithCopy();
    app.copy = app.backend.signIn('ann');
    const { auth } = await app.loaded();
    app.copy = app.backend.signIn('bob');
    expect((await failure(auth.setUser('Ann'))).code).toBe('ERR_SESSION_CHANGED');
  });

  it('may answer a removal with logout()', async () => {
    const app = appWithCopy();
    app.copy = app.backend.signIn();
    const { auth } = await app.loaded();
    app.write.mockImplementation(() => void ((app.copy = null), auth.logout()));
    await finish(auth.logout());
    expect([app.write.mock.calls.length, app.storage.items.size]).toEqual([1, 0]);
  });
});

it('continues a session whose tokens say nothing, and whose refresh token stays', async () => {
  const app = appWithCopy({ backend: createBackend() });
  app.copy = app.backend.signIn();
  const { auth } = await app.loaded();
  const { sessionId } = auth.getState();
  app.copy = { ...app.copy, accessToken: 'next' };
  await auth.restore();
  expect([auth.peekAccessToken(), auth.getState().sessionId]).toEqual(['next', sessionId]);
});

it('starts afresh for the next client of one store', async () => {
  const app = appWithCopy();
  const [store, tokens] = [app.createStore(), app.backend.signIn()];
  app.copy = tokens;
  await (await app.loaded({ store })).auth.logout();
  app.copy = tokens;
  expect(app.load({ store }).status()).toBe('authenticated');
});

describe('with httpOnly', () => {
  let app, backend;
  const load = () => app.loaded({ httpOnly: 'refresh' });
  beforeEach(() => {
    backend = createBackend({ httpOnly: 'refresh' });
    app = appWithCopy({ backend });
  });

  it('writes the access token that the cookie brings, and no other', async () => {
    app.copy = { ...backend.signIn('ann'), refreshToken: 'left over' };
    const page = await load();
    expect([page.status(), app.write.mock.calls]).toEqual(['loading', []]);
    expect(await page.user()).toBe('ann');
    expect(app.copy).toEqual({ accessToken: 'secret-access-2' });
    await page.auth.logout();
    expect(app.copy).toBeNull();
  });

  it('starts no session from the copy, and removes that once the cookie has said so', async () => {
    app.copy = { accessToken: 'left over' };
    const { auth } = await load();
    expect((await finish(auth.restore())).status).toBe('anonymous');
    expect(app.copy).toBeNull();
  });

  it('keeps the copy through an outage', async () => {
    app.copy = backend.signIn();
    backend.on('/refresh', { status: 503 });
    const { auth } = await load();
    void auth.restore();
    await advance(20_000);
    void auth.restore();
    await advance(20_000);
    expect(app.write).not.toHaveBeenCalled();
  });

  it.each([
    ['is still good', () => {}, 'authenticated', { accessToken: 'secret-access-2' }],
    ['is gone too', () => backend.revokeAll(), 'anonymous', null],
  ])('asks the cookie after a removal, which %s', async (_, atServer, status, copy) => {
    const page = await load();
    await page.auth.setSession(backend.signIn());
    app.copy = null;
    atServer();
    await finish(page.auth.restore());
    expect([page.status(), app.copy, backend.refreshes]).toEqual([status, copy, 1]);
  });
});

it('keeps the copy in step where it is used as a plain store', async () => {
  const app = appWithCopy();
  const { get, set, clear } = app.createStore();
  app.copy = app.backend.signIn('ann');
  const page = await app.loaded({ store: { get, set, clear } });
  await page.auth.refresh();
  await app.oldRefresh();
  await page.auth.refresh();
  expect([app.copy.accessToken, app.backend.reuses]).toEqual([page.auth.peekAccessToken(), 0]);
  await page.auth.logout();
  expect([app.copy, app.stored()]).toEqual([null, null]);
});
