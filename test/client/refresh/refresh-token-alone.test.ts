import { createAuthFetch } from 'axios-auth-client';
import { beforeEach, describe, expect, it, vi } from 'vitest';
import { createBackend } from '../../support/backend.js';
import { advance, API, failure, times, useFakeTime } from '../../support/client.js';
import { stubPage } from '../../support/page.js';
import { openTab } from '../../support/tabs.js';

let page, backend;
beforeEach(() => {
  useFakeTime();
  page = stubPage();
  backend = createBackend();
});

const paths = () => backend.seen.map(({ path }) => path);

async function started(options = {}) {
  const tab = openTab(backend, { revoke: '/revoke', ...options });
  await tab.auth.setSession({ refreshToken: backend.signIn().refreshToken });
  return tab;
}

describe('setSession({ refreshToken })', () => {
  it('signs in with no call, and the first requests share one refresh', async () => {
    const { api, auth } = await started();
    await advance(60_000);
    const { status, sessionId } = auth.getState();
    expect([status, auth.peekAccessToken(), paths()]).toEqual(['authenticated', undefined, []]);
    await Promise.all(times(3, () => api.get('/me')));
    await api.get('/me');
    expect(paths()).toEqual(['/refresh', '/me', '/me', '/me', '/me']);
    expect(auth.getState().sessionId).toBe(sessionId);
  });

  it.each([
    ['getAccessToken()', (auth) => auth.getAccessToken()],
    ['restore()', (auth) => auth.restore()],
    ['fetch', (auth) => createAuthFetch(auth)(`${API}/me`)],
  ])('is refreshed by %s too', async (_, use) => {
    vi.stubGlobal('fetch', backend.fetch);
    const { auth } = await started();
    await use(auth);
    expect([paths()[0], auth.peekAccessToken()]).toEqual(['/refresh', 'secret-access-2']);
  });

  it('reaches other tabs and survives a reload before its first refresh', async () => {
    const other = openTab(backend);
    await started();
    await page.deliver();
    expect(other.auth.getState().status).toBe('authenticated');
    for (const { api, onError } of [openTab(backend), other]) {
      expect((await api.get('/me')).data.user).toBe('first');
      expect(onError).not.toHaveBeenCalled();
    }
    expect(backend.refreshes).toBe(1);
  });

  it("is not given to readReply, which gets the user from the refresh's reply", async () => {
    const { auth } = await started({ readReply: ({ me }) => ({ user: me.name }) });
    backend.on('/refresh', (_, next) => ({ body: { ...next().body, me: { name: 'Ann' } } }));
    expect((await auth.restore()).user).toBe('Ann');
  });

  it('ends if the token is refused, and sends no request', async () => {
    const { api, onSessionEnd } = await started();
    backend.revokeAll();
    expect((await failure(api.get('/me'))).code).toBe('ERR_SESSION_EXPIRED');
    expect([paths(), onSessionEnd.mock.calls.length]).toEqual([['/refresh'], 1]);
  });

  it('outlasts a failed refresh, and a reload after one that rotated', async () => {
    const { api } = await started();
    backend.once('/refresh', (_, next) => ({ body: { refreshToken: next().body.refreshToken } }));
    expect((await failure(api.get('/me'))).code).toBe('ERR_REFRESH_FAILED');
    expect((await openTab(backend).api.get('/me')).data.user).toBe('first');
    expect(paths()).toEqual(['/refresh', '/refresh', '/me']);
  });

  it('is revoked at logout, with no made-up bearer', async () => {
    const { auth } = await started();
    await auth.logout();
    expect(backend.revoked).toEqual(['secret-refresh-1']);
    expect(backend.seen[0].headers.authorization).toBeUndefined();
  });

  it.each([
    ['an empty token', { refreshToken: ' ' }],
    ['a number', { refreshToken: 7 }],
    ['a token over 64 KB', { refreshToken: 'x'.repeat(64 * 1024 + 1) }],
    ['another name', { refresh_token: 'r' }],
    ['another field', { refreshToken: 'r', ticket: 'unread' }],
    ["a server's response", { status: 200, headers: {}, data: { refreshToken: 'r' } }],
    ['a client that cannot refresh', { refreshToken: 'r' }, { refresh: undefined }],
  ])('is refused for %s', async (_, reply, options = undefined) => {
    const { auth } = openTab(backend, options);
    expect((await failure(auth.setSession(reply))).code).toBe('ERR_NO_TOKEN');
    expect(auth.getState().status).toBe('anonymous');
  });

  it('stores no token that belongs in an HttpOnly cookie', async () => {
    await openTab(backend, { httpOnly: 'refresh' }).auth.setSession({ refreshToken: 'secret' });
    expect(page.items.get('auth.session')).not.toContain('secret');
  });
});
