// The ways in which a sealed cookie can fail to arrive, or an old one can win.
import { createCookieStore } from 'axios-auth-client';
import { describe, expect, it, vi } from 'vitest';
import { gate } from '../support/backend.js';
import { failure, muteConsole } from '../support/client.js';
import { forgetLogouts } from './sessions-support.js';
import {
  createSite,
  createUniqueBackend,
  respondOk,
  setCookies,
  signedInSite,
  SITE,
  skipTime,
  whoAmI,
} from './site.js';

const EXPIRY = 901_000;

describe('a new cookie', () => {
  it('is not made for a request that is aborted already, but its logout counts', async () => {
    const { server, request, backend } = await signedInSite();
    const gone = (init?) => request({ ...init, signal: AbortSignal.abort() });
    skipTime(EXPIRY);
    await server.handle(gone(), whoAmI);
    expect(backend.refreshes).toBe(0);
    await server.logoutRoute(gone({ method: 'POST' }));
    expect(backend.revoked).toHaveLength(1);
  });

  it.each(['visit', 'post'])('is waited for past refreshTimeoutMs (%s)', async (way) => {
    const timedOut = gate();
    const onEvent = ({ type }) => type === 'refresh-failure' && timedOut.open();
    const site = await signedInSite({ refreshTimeoutMs: 500, onEvent });
    site.backend.once('/refresh', (_, next) => timedOut.opened.then(next));
    skipTime(EXPIRY);
    const response = await (way === 'visit' ? site.visit() : site.post('refreshRoute'));
    expect([response.status, setCookies(response).length]).toEqual([200, 1]);
  });

  it.each([
    ['refresh', () => {}],
    ['login', (auth) => auth.setSession({ accessToken: 'next' })],
    ['logout', (auth) => auth.logout()],
  ])("of a %s that a framework's thrown redirect drops is reported", async (what, act) => {
    const { visit, onError } = await signedInSite();
    const redirect = { status: 303, location: '/' };
    skipTime(EXPIRY);
    expect(await failure(visit(async (auth) => (await act(auth), Promise.reject(redirect))))).toBe(
      redirect,
    );
    expect(onError).toHaveBeenCalledOnce();
    expect(onError.mock.calls[0][0].message).toContain(`cookie of a ${what} was not set`);
  });

  it('is not reported where nothing had changed', async () => {
    const { visit, onError } = await signedInSite();
    await failure(visit(() => Promise.reject(new Error('not found'))));
    expect(onError).not.toHaveBeenCalled();
  });

  it('cannot go on Response.error(), which is passed on', async () => {
    const { visit, onError } = await signedInSite();
    skipTime(EXPIRY);
    expect((await visit(() => Response.error())).type).toBe('error');
    expect(onError).toHaveBeenCalledOnce();
  });

  it.each([
    [1500, 0],
    [2000, 1],
  ])('with tokens of %i + 700 bytes gets %i warnings about nginx', async (bytes, count) => {
    const warn = muteConsole('warn');
    await createSite().logIn({ accessToken: 'a'.repeat(bytes), refreshToken: 'r'.repeat(700) });
    expect(warn.mock.calls.flat()).toEqual(
      Array(count).fill(expect.stringMatching(/proxy_buffer_size.*sessions/)),
    );
  });

  it('is refused by name for tokens of 12.5 KB, and the last session stays', async () => {
    const { logIn, user } = await signedInSite();
    const error = await failure(logIn({ accessToken: 'a'.repeat(12_500) }));
    expect(error.message).toMatch(/too large for a cookie.*sessions/);
    expect(await user()).toBe('first');
  });

  it('leaves out an id token that does not fit, and refuses a user that does not', async () => {
    const warn = muteConsole('warn');
    const { visit, state } = await signedInSite({
      readReply: () => ({ user: 'Ann', idToken: 'i'.repeat(12_000) }),
    });
    expect(warn).toHaveBeenCalledWith(expect.stringContaining('idToken was left out'));
    await visit(async (auth) => {
      await expect(auth.setUser('x'.repeat(12_000))).rejects.toThrow(/user must be small enough/);
      return respondOk();
    });
    expect((await state()).user).toBe('Ann');
    await visit((auth) => auth.setUser('Anna').then(respondOk));
    expect((await state()).user).toBe('Anna');
  });

  it.each([
    { key: '__Host-s', domain: 'example.com' },
    { key: '__Host-s', path: '/app' },
    { key: '__host-s', secure: false },
    { key: '__Secure-s', secure: false },
  ])('that a browser would drop is a TypeError, and a warning in a store: %j', (cookie) => {
    expect(() => createSite({ cookie })).toThrow(/option "cookie"/);
    const warn = muteConsole('warn');
    createCookieStore({ ...cookie, jar: { get: () => undefined } });
    createSite({ cookie: { key: cookie.key } });
    expect(warn).toHaveBeenCalledExactlyOnceWith(expect.stringContaining(cookie.key));
  });
});

describe('an old cookie', () => {
  const scopesOf = (response) => setCookies(response).map(({ value, domain }) => [!!value, domain]);

  it('from before a change of domain loses to the new one, and a logout ends both', async () => {
    const old = await signedInSite();
    const site = createSite({ cookie: { domain: 'example.com' } }, old.backend);
    await site.logIn(old.backend.signIn('second'));
    const cookie = [old, site]
      .map(({ cookies }) => `auth.session=${cookies.get('auth.session')}`)
      .join('; ');
    expect(
      await (await site.server.handle(site.request({ headers: { cookie } }), whoAmI)).text(),
    ).toBe('second');
    expect(scopesOf(await site.post('logoutRoute', { cookie }))).toEqual([
      [false, undefined],
      [false, 'example.com'],
    ]);
  });

  it('is removed by the first write after the domain is dropped', async () => {
    const old = await signedInSite({ cookie: { domain: 'example.com' } });
    const site = createSite({}, old.backend);
    site.cookies.set('auth.session', old.cookies.get('auth.session'));
    expect(scopesOf(await site.post('refreshRoute'))).toEqual([
      [false, 'example.com'],
      [true, undefined],
    ]);
  });

  it.each([
    ['login', (auth, backend) => auth.setSession(backend.signIn('second')), 'second'],
    ['logout', (auth) => auth.logout(), '401'],
  ])("that a subrequest has set loses to this request's %s", async (_, act, expected) => {
    const { visit, server, backend, user } = await signedInSite({ revoke: undefined });
    await visit(async (auth, request) => {
      const inner = await server.handle(request, (own) => own.refresh().then(respondOk));
      await act(auth, backend);
      return inner;
    });
    forgetLogouts();
    expect(await user()).toBe(expected);
  });

  it('that arrives after its logout opens nothing', async () => {
    const { server, request, receive, post, state } = await signedInSite({ revoke: undefined });
    skipTime(EXPIRY);
    const slow = await server.handle(request(), respondOk);
    await post('logoutRoute');
    receive(slow);
    expect((await state()).status).toBe('anonymous');
  });

  it("is not replaced for a read-only render's step-up 401, which shouldRefresh sees once", async () => {
    const shouldRefresh = vi.fn();
    const { server, cookies, backend, user } = await signedInSite({ shouldRefresh });
    const challenge = 'Bearer error="insufficient_user_authentication"';
    backend.once('/me', { status: 401, headers: { 'www-authenticate': challenge } });
    await whoAmI(await server.clientFor({ get: (name) => cookies.get(name) }));
    expect(shouldRefresh).toHaveBeenCalledOnce();
    expect([await user(), backend.refreshes]).toEqual(['first', 0]);
  });
});

describe.each([
  ['handle', (site, { request }) => site.server.handle(request, whoAmI)],
  [
    'a read-only render',
    (site, { cookies }) => site.server.clientFor({ get: (name) => cookies.get(name) }).then(whoAmI),
  ],
])('with no refresh token, a late 401 for the older cookie in %s', (_, sendLate) => {
  /** A response has brought a new token, and the API now refuses the first. */
  async function refuseOlder() {
    const tokensFromResponse = ({ headers }) => headers.get('x-token');
    const backend = createUniqueBackend({ lifetime: 0 });
    const site = createSite({ tokensFromResponse, refresh: undefined }, backend);
    await site.logIn({ accessToken: backend.signIn().accessToken });
    const older = { request: site.request(), cookies: new Map(site.cookies) };
    backend.expire();
    backend.once('/me', { headers: { 'x-token': backend.signIn().accessToken } });
    await site.visit();
    site.receive(await sendLate(site, older));
    return { ...site, older };
  }

  it('leaves the newer cookie alive', async () => {
    const { user } = await refuseOlder();
    expect([await user(), await user()]).toEqual(['first', 'first']);
  });

  it("leaves the app's own endSession() to end them all", async () => {
    const { server, older, receive, state } = await refuseOlder();
    const { headers } = older.request;
    const end = (auth) => auth.endSession().then(respondOk);
    globalThis[Symbol.for('axios-auth-client.refused')]?.clear();
    receive(await server.handle(new Request(SITE, { headers }), end));
    expect((await state()).status).toBe('anonymous');
  });

  it('still ends the older one', async () => {
    const { cookies, older, visit, state } = await refuseOlder();
    older.cookies.forEach((value, name) => cookies.set(name, value));
    await visit(respondOk);
    expect((await state()).status).toBe('anonymous');
  });
});
