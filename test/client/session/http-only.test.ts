import { createMemoryStore } from 'axios-auth-client';
import { beforeEach, describe, expect, it, vi } from 'vitest';
import { createBackend } from '../../support/backend.js';
import { advance, API, failure, offline, useFakeTime, watch } from '../../support/client.js';
import { stubPage } from '../../support/page.js';
import { openTab } from '../../support/tabs.js';

let page;
beforeEach(() => {
  useFakeTime();
  page = stubPage();
});

const MARK = `auth.signedOut:${API}`;
const paths = (backend) => backend.seen.map(({ path }) => path);

describe.each(['refresh', 'both'])("httpOnly: '%s'", (httpOnly) => {
  let backend;
  beforeEach(() => void (backend = createBackend({ httpOnly })));
  const load = (options = {}) => openTab(backend, { revoke: '/revoke', ...options });

  async function loggedIn(options = {}) {
    const tab = load(options);
    await tab.auth.setSession(backend.signIn());
    return tab;
  }

  it('refreshes by an empty POST with credentials, and keeps no token that belongs in a cookie', async () => {
    const store: any = createMemoryStore();
    const { api, auth } = load({ store });
    await auth.setSession({
      refreshToken: 'no',
      accessToken: 'old',
      ...backend.signIn(),
      expiresIn: 60,
    });
    expect(store.get()).toMatchObject({
      refreshToken: undefined,
      accessToken: httpOnly === 'both' ? undefined : 'secret-access-1',
      lifetimeMs: 60_000,
    });
    backend.expire();
    await Promise.all([api.get('/a'), api.get('/b')]);
    expect(backend.calls('/refresh')).toMatchObject([{ body: '' }]);
    expect(backend.calls('/refresh')[0].headers['content-type']).toBeUndefined();
    expect(backend.seen.at(-1).headers.authorization).toBe(
      httpOnly === 'both' ? undefined : 'Bearer secret-access-2',
    );
    expect(load({ store }).auth.getState().status).toBe('authenticated');
  });

  it('sends credentials to the API alone, skipAuth or not, unless told otherwise', async () => {
    const { api } = await loggedIn();
    const responses = await Promise.all([
      api.get('/public', { skipAuth: true }),
      api.get('/public', { withCredentials: false }),
      api.get('https://other.example/public'),
    ]);
    expect(responses.map(({ config }) => config.withCredentials)).toEqual([true, false, undefined]);
  });

  it('is loading after a reload, starts no request, and restores once', async () => {
    backend.signIn();
    const { auth } = load();
    await advance(60_000);
    expect([auth.getState().status, backend.seen]).toEqual(['loading', []]);
    const states = await Promise.all([auth.restore(), auth.restore()]);
    await auth.restore();
    expect([states.map(({ status }) => status), backend.refreshes]).toEqual([
      ['authenticated', 'authenticated'],
      1,
    ]);
  });

  it('restores for a request that needs it', async () => {
    backend.signIn();
    backend.expire();
    expect((await load().api.get('/me')).data.user).toBe('first');
    expect(paths(backend)).toEqual([...(httpOnly === 'both' ? ['/me'] : []), '/refresh', '/me']);
  });

  it('restores for getAccessToken() only if there is a token to get', async () => {
    backend.signIn();
    expect([await load().auth.getAccessToken(), backend.refreshes]).toEqual(
      httpOnly === 'both' ? [undefined, 0] : ['secret-access-2', 1],
    );
  });

  it('takes a refusal for a visitor, whose 401 is passed on', async () => {
    const { api, auth, onSessionEnd, onError } = load();
    expect((await failure(api.get('/me'))).code).toBe('ERR_BAD_REQUEST');
    expect(await auth.restore()).toEqual({ status: 'anonymous', isRefreshing: false });
    expect([backend.seen.length, onSessionEnd.mock.calls, onError.mock.calls]).toEqual([2, [], []]);
  });

  it('lets refresh() try the cookie again for a visitor', async () => {
    const { auth } = load();
    expect((await failure(auth.refresh())).code).toBe('ERR_SESSION_EXPIRED');
    backend.signIn();
    await auth.refresh();
    expect(auth.getState().status).toBe('authenticated');
  });

  it('keeps public pages working through an outage at page load, and comes back by itself', async () => {
    backend.signIn();
    backend.expire();
    const mend = backend.on('/refresh', { status: 503, headers: { 'Retry-After': '5' } });
    const { api, auth } = load();
    expect(await auth.restore()).toMatchObject({
      status: 'loading',
      error: { code: 'ERR_REFRESH_FAILED' },
    });
    await api.get('/public');
    expect((await failure(api.get('/me'))).code).toBe('ERR_REFRESH_FAILED');
    const token = await auth.getAccessToken().catch(({ code }) => code);
    expect(token).toBe(httpOnly === 'both' ? undefined : 'ERR_REFRESH_FAILED');
    mend();
    const retry = backend.hold('/refresh');
    await advance(5000);
    await api.get('/public');
    retry.release();
    await advance();
    expect([
      auth.getState().status,
      auth.getState().error,
      backend.refreshes,
      vi.getTimerCount(),
    ]).toEqual(['authenticated', undefined, 2, 0]);
  });

  it('settles as anonymous, with the error, for a wrong set-up', async () => {
    backend.on('/refresh', { status: 404 });
    const { auth } = load();
    expect(await auth.restore()).toMatchObject({
      status: 'anonymous',
      error: { code: 'ERR_REFRESH_FAILED' },
    });
    await advance(60_000);
    expect(backend.refreshes).toBe(1);
    expect((await failure(auth.refresh())).message).toContain('404');
  });

  it('is what the store holds with no refresh option, and still revokes the cookie', async () => {
    backend.signIn();
    const { auth, onSessionEnd } = load({ refresh: undefined });
    expect(auth.getState().status).toBe('anonymous');
    await auth.logout();
    expect([backend.revoked, onSessionEnd.mock.calls]).toEqual([['secret-refresh-1'], []]);
  });

  it('starts a session with no reply at all, but not with a failed one', async () => {
    const headers = vi.fn(({ accessToken }) => ({ Authorization: `Bearer ${accessToken}` }));
    const { api, auth } = load({ headers });
    expect((await failure(auth.setSession(new Response(null, { status: 401 })))).code).toBe(
      'ERR_NO_TOKEN',
    );
    backend.signIn();
    await auth.setSession();
    expect(auth.getState().status).toBe('authenticated');
    await api.get('/me');
    expect(paths(backend)).toEqual([...(httpOnly === 'both' ? [] : ['/refresh']), '/me']);
    await auth.logout();
    expect(headers).toHaveBeenCalledTimes(2);
  });

  it('does not mind what a reply says about the refresh token', async () => {
    const { auth } = load();
    await auth.setSession({ ...backend.signIn(), refreshToken: { expiresIn: 86_400 } });
    expect(auth.getState().status).toBe('authenticated');
  });

  it('asks the headers option about a revocation only if there is a credential to go with', async () => {
    const headers = vi.fn(() => ({}));
    await load({ headers }).auth.logout();
    expect(paths(backend)).toEqual(['/revoke']);
    expect(headers).toHaveBeenCalledTimes(httpOnly === 'both' ? 1 : 0);
  });

  it('never has two calls out with one cookie, though a login comes during a restore', async () => {
    backend.signIn();
    const { auth } = load();
    const restore = backend.hold('/refresh');
    watch(auth.restore());
    await restore.arrived;
    await auth.setSession();
    const refresh = watch(auth.refresh());
    await advance(1000);
    expect(backend.refreshes).toBe(1);
    restore.release();
    await advance();
    expect([refresh.settled, backend.refreshes]).toEqual([true, 2]);
  });

  it('stays signed out after a logout offline and a reload, until a revocation succeeds', async () => {
    const store = createMemoryStore();
    const first = await loggedIn({ store });
    const record = store.get();
    backend.once('/revoke', 'drop');
    await Promise.all([first.auth.logout(), first.auth.logout()]);
    first.auth.dispose();
    expect([...page.items]).toEqual([[MARK, '1']]);
    store.set(record as any);
    const { auth } = load({ store });
    expect([auth.getState().status, (await failure(auth.refresh())).code]).toEqual([
      'anonymous',
      'ERR_SESSION_EXPIRED',
    ]);
    expect(load({ sessionKey: 'admin' }).auth.getState().status).toBe('loading');
    await auth.logout();
    expect([paths(backend), page.items.size]).toEqual([['/revoke', '/revoke'], 0]);
    expect(backend.revoked).toEqual(['secret-refresh-1']);
  });

  it('revokes once, and removes the logout flag, for a double click on logout', async () => {
    const { auth } = await loggedIn();
    const revocation = backend.hold('/revoke');
    watch(auth.logout());
    await revocation.arrived;
    const slowLogin = failure(auth.setSession(new Response('{}')));
    const second = auth.logout();
    revocation.release();
    await second;
    expect((await slowLogin).code).toBe('ERR_SESSION_CHANGED');
    expect([backend.seen.length, page.items.size]).toEqual([1, 0]);
  });

  it('revokes at a logout before any restore, and again if that failed', async () => {
    backend.signIn();
    const { auth } = load();
    backend.once('/revoke', 'drop');
    await auth.logout();
    await auth.logout();
    expect([auth.getState().status, backend.revoked]).toEqual(['anonymous', ['secret-refresh-1']]);
  });

  it("does not restore past another tab's logout that it has not heard of", async () => {
    const waiting = load();
    await (await loggedIn({ revoke: undefined })).auth.logout();
    expect([(await waiting.auth.restore()).status, backend.seen]).toEqual(['anonymous', []]);
  });

  it('removes the logout flag at a login, and keeps that of a later logout', async () => {
    const { auth } = await loggedIn();
    const revocation = backend.hold('/revoke');
    const logout = auth.logout();
    await revocation.arrived;
    await auth.setSession(backend.signIn('second'));
    expect(page.items.size).toBe(0);
    backend.once('/revoke', 'drop');
    await auth.logout();
    revocation.release();
    await logout;
    expect(page.items.has(MARK)).toBe(true);
  });

  it.each(['this', 'another'])(
    'drops a revocation that has not gone out once %s tab logs in',
    async (which) => {
      const { auth } = await loggedIn();
      const refresh = backend.hold('/refresh');
      watch(auth.refresh());
      await refresh.arrived;
      const logout = auth.logout();
      await (which === 'this' ? auth : load().auth).setSession(backend.signIn('second'));
      refresh.release();
      await logout;
      expect(backend.calls('/revoke')).toEqual([]);
    },
  );

  it("does not take another tab's restore for a new login, and keeps its tokens", async () => {
    const store: any = createMemoryStore();
    const { api, onSessionEnd } = await loggedIn({ store });
    backend.expire();
    await advance(2000);
    const slow = backend.hold('/me');
    const request = api.get('/me');
    await load().auth.restore();
    await page.deliver();
    slow.release();
    expect([
      (await request).status,
      backend.refreshes,
      onSessionEnd.mock.calls,
      store.get().restored,
    ]).toEqual([200, 1, [], true]);
  });

  it.each([
    ['refresh', 'this'],
    ['refresh', 'another'],
    ['revoke', 'this'],
  ])(
    'aborts a slow %s call at the login after a logout in %s tab, as its cookie would win',
    async (name, which) => {
      const call = vi.fn<any>(() => new Promise(() => {}));
      const other = load({ revoke: undefined });
      const { auth } = await loggedIn({ revoke: undefined, [name]: call });
      if (name === 'refresh') watch(auth.refresh());
      await page.deliver();
      const actor = which === 'this' ? auth : other.auth;
      watch(actor.logout());
      await page.deliver();
      const [{ signal }] = call.mock.calls[0] as any;
      expect(signal.aborted).toBe(false);
      await actor.setSession(backend.signIn('second'));
      await page.deliver();
      expect(signal.aborted).toBe(true);
    },
  );

  it.each([
    ['refresh', (auth) => auth.refresh(), undefined],
    ['expiry', (auth) => (backend.revokeAll(), failure(auth.refresh())), 'ERR_SESSION_EXPIRED'],
    ['next login', (auth) => auth.setSession(backend.signIn()), 'ERR_SESSION_CHANGED'],
  ])('that restored just after a login takes its %s for what it is', async (_, act, code) => {
    const first = await loggedIn();
    const { api, auth } = load();
    await auth.restore();
    const { config } = await api.get('/me');
    await act(first.auth);
    await page.deliver();
    expect(
      await api.request(config).then(
        () => undefined,
        (error) => error.code,
      ),
    ).toBe(code);
  });

  it('is not signed in again by a restore from before its refusal, only by one after', async () => {
    const { auth } = await loggedIn();
    await advance(5000);
    await load().auth.restore();
    backend.revokeAll();
    await failure(auth.refresh());
    await page.deliver();
    expect(auth.getState().status).toBe('anonymous');
    await advance(1);
    backend.signIn();
    await load().auth.restore();
    await page.deliver();
    expect(auth.getState().status).toBe('authenticated');
  });

  it('tells a tab that missed a login of it, but not one that has only restored', async () => {
    const [missed, told] = [await loggedIn(), load()];
    await page.deliver();
    await advance(5000);
    await told.auth.setSession(backend.signIn('second'));
    page.pending.length = 0;
    await load().auth.restore();
    await page.deliver(page.pending.splice(0).slice(1));
    expect(page.pending).toEqual([]);
    await Promise.allSettled([missed.auth.refresh()]);
    await page.deliver();
    expect(page.pending.map(({ data }) => data.startedAt)).toContain(Date.now());
  });

  it("follows another tab's login and logout", async () => {
    const [other, unrelated] = [load(), load({ sessionKey: 'admin' })];
    const { auth } = await loggedIn();
    await page.deliver();
    expect([other, unrelated].map(({ auth }) => auth.getState().status)).toEqual([
      'authenticated',
      'loading',
    ]);
    await other.auth.refresh();
    await auth.logout();
    await page.deliver();
    expect([other.auth.getState().status, paths(backend)]).toEqual([
      'anonymous',
      ['/refresh', '/revoke'],
    ]);
  });

  it('does not replay as the new user what was sent before the cookie had been tried', async () => {
    backend.on('/refresh', { status: 402 });
    const { api, auth } = load();
    const pay = backend.hold('/pay');
    const request = failure(api.post('/pay'));
    await pay.arrived;
    await auth.setSession(backend.signIn('second'));
    pay.release();
    expect([(await request).response.status, backend.calls('/pay').length]).toEqual([401, 1]);
  });
});

it("'refresh' fetches the token of a session that began without one, or fails the request", async () => {
  const backend = createBackend({ httpOnly: 'refresh' });
  const { api, auth } = offline({ httpOnly: 'refresh' }, backend);
  backend.signIn();
  await auth.setSession({ ok: true });
  backend.once('/refresh', { body: {} });
  expect([(await failure(api.get('/me'))).code, backend.calls('/me')]).toEqual([
    'ERR_REFRESH_FAILED',
    [],
  ]);
  await advance(1000);
  await auth.restore();
  expect(backend.refreshes).toBe(2);
});

it("does not take a restore of another user's session for its own", async () => {
  const backend = createBackend({ httpOnly: 'refresh', lifetime: 900 });
  const [asleep, other] = [1, 2].map(() => offline({ httpOnly: 'refresh' }, backend));
  await asleep.auth.setSession(backend.signIn('first'));
  page.pending.length = 0;
  const { config } = await asleep.api.get('/me');
  await advance(5000);
  backend.signIn('second');
  await other.auth.restore();
  await page.deliver();
  expect((await failure(asleep.api.request(config))).code).toBe('ERR_SESSION_CHANGED');
});
