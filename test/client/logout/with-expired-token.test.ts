import { createStorageStore } from 'axios-auth-client';
import { describe, expect, it, vi } from 'vitest';
import { mapStorage } from '../../stores/places.js';
import { createBackend } from '../../support/backend.js';
import { advance, offline, overHttp, signedIn, useFakeTime } from '../../support/client.js';
import { stubPage } from '../../support/page.js';
import { twoTabs } from '../../support/tabs.js';
import { createLockTable } from '../../tabs/fake-locks.js';

const pathsOf = (backend) => backend.seen.map(({ path }) => path);

/** Makes `/revoke` want the newest access token, which the login's no longer is. */
function wantGoodToken(backend, refusal: object = { status: 401 }) {
  backend.on('/revoke', ({ headers, cookies }, next) => {
    const token = headers.authorization?.replace('Bearer ', '') ?? cookies.accessToken;
    return token === 'secret-access-2' ? next() : refusal;
  });
}

describe('a logout whose access token the revoke route refuses', () => {
  const byFunction = ({ http, accessToken, refreshToken }) =>
    http.post('/revoke', { refreshToken }, { headers: { Authorization: `Bearer ${accessToken}` } });

  it.each([
    ['a URL', '/revoke', 'http'],
    ['a function', byFunction, 'http'],
    ['a URL and the fetch adapter', '/revoke', 'fetch'],
  ])('renews once, and revokes with that, by %s', async (_, revoke, adapter) => {
    const { auth, backend, onError } = await overHttp({ revoke }, { adapter });
    wantGoodToken(backend);
    await auth.logout();
    expect(pathsOf(backend)).toEqual(['/revoke', '/refresh', '/revoke']);
    expect([backend.revoked, onError.mock.calls]).toEqual([['secret-refresh-2'], []]);
  });

  it.each([
    ['a 403 that shouldRefresh knows', { status: 403 }, { shouldRefresh: (r) => r.status === 403 }],
    ['a 401 inside a 200', { body: { code: 401, data: null } }, {}],
  ])('does so after %s', async (_, refusal, options) => {
    const { auth, backend } = await signedIn({ revoke: '/revoke', ...options });
    wantGoodToken(backend, refusal);
    await auth.logout();
    expect(backend.revoked).toEqual(['secret-refresh-2']);
  });

  it.each(['refresh', 'both'])("does so under httpOnly '%s'", async (httpOnly) => {
    const backend = createBackend({ httpOnly });
    const { auth } = await signedIn({ revoke: '/revoke', httpOnly }, backend);
    wantGoodToken(backend);
    await auth.logout();
    expect([backend.revoked, auth.getState().status]).toEqual([['secret-refresh-2'], 'anonymous']);
  });

  it('revokes with the old refresh token where the renewal brings none', async () => {
    const { auth, backend } = await signedIn({ revoke: '/revoke' });
    wantGoodToken(backend);
    backend.on('/refresh', { body: { accessToken: 'secret-access-2' } });
    await auth.logout();
    expect(backend.revoked).toEqual(['secret-refresh-1']);
  });

  it('signs out at once, and neither stores nor shows the renewed token', async () => {
    const storage = mapStorage();
    const store = createStorageStore(storage);
    const { auth, backend, onSessionEnd } = await signedIn({ revoke: '/revoke', store });
    wantGoodToken(backend);
    const [write, statuses] = [vi.spyOn(storage, 'setItem'), new Set()];
    const loggingOut = auth.logout();
    auth.subscribe(({ status }) => statuses.add(status));
    await loggingOut;
    expect(backend.revoked).toHaveLength(1);
    expect([[...statuses], write.mock.calls, storage.items.size]).toEqual([['anonymous'], [], 0]);
    expect(onSessionEnd).toHaveBeenCalledOnce();
  });

  it('leaves alone a login that comes during the renewal', async () => {
    useFakeTime();
    const { api, auth, backend } = await signedIn({ revoke: '/revoke' });
    wantGoodToken(backend);
    const held = backend.hold('/refresh');
    const loggingOut = auth.logout();
    await advance();
    await auth.setSession(backend.signIn('bob'));
    held.release();
    await loggingOut;
    expect(backend.revoked).toEqual(['secret-refresh-2']);
    expect((await api.get('/me')).data.user).toBe('bob');
  });

  it('tries no third time, and reports it', async () => {
    const { auth, backend, onError } = await signedIn({ revoke: '/revoke' });
    backend.on('/revoke', { status: 401 });
    await auth.logout();
    expect(pathsOf(backend)).toEqual(['/revoke', '/refresh', '/revoke']);
    expect(onError.mock.calls).toMatchObject([[{ code: 'ERR_REVOKE_FAILED' }]]);
  });

  it.each([
    ['fails', { status: 503 }],
    ['never answers', () => new Promise(() => {})],
  ])('resolves, and reports it, when the renewal %s', async (_, answer) => {
    useFakeTime();
    const { auth, backend, onError } = await signedIn({ revoke: '/revoke' });
    wantGoodToken(backend);
    backend.on('/refresh', answer);
    const loggingOut = auth.logout();
    await advance(60_000);
    await loggingOut;
    expect(pathsOf(backend)).toEqual(['/revoke', '/refresh']);
    expect(onError.mock.calls).toMatchObject([[{ code: 'ERR_REVOKE_FAILED' }]]);
  });
});

describe('a logout whose revocation meets an outage, and is then refused', () => {
  function answerInTurn(backend, ...statuses) {
    backend.on('/revoke', (_, next) => (statuses.length ? { status: statuses.shift() } : next()));
  }

  it.each([undefined, 'refresh', 'both'])('renews, and revokes: httpOnly %s', async (httpOnly) => {
    useFakeTime();
    const backend = createBackend({ httpOnly });
    const { auth } = await signedIn({ revoke: '/revoke', httpOnly }, backend);
    answerInTurn(backend, 503, 401);
    await auth.logout();
    await advance(5000);
    expect(pathsOf(backend)).toEqual(['/revoke', '/revoke', '/refresh', '/revoke']);
    expect(backend.revoked).toEqual(['secret-refresh-2']);
  });

  it('renews no second time', async () => {
    useFakeTime();
    const { auth, backend } = await signedIn({ revoke: '/revoke' });
    answerInTurn(backend, 401, 503, 401);
    await auth.logout();
    await advance(60_000);
    expect(pathsOf(backend)).toEqual(['/revoke', '/refresh', '/revoke', '/revoke']);
  });

  async function amongTabs() {
    useFakeTime();
    const page = stubPage();
    vi.stubGlobal('navigator', { locks: createLockTable().forTab('any') });
    const backend = createBackend();
    const [one, other] = await twoTabs(page, backend, { revoke: '/revoke' });
    return { page, backend, one, other };
  }

  it('renews among tabs, and holds back one that has yet to hear of it', async () => {
    const { page, backend, one, other } = await amongTabs();
    answerInTurn(backend, 503, 401);
    await one.auth.logout();
    page.items.set('auth.session', 'a late view');
    void other.auth.refresh().catch(() => {});
    await advance(900);
    await page.deliver();
    await advance(5000);
    expect(backend).toMatchObject({ refreshes: 1, reuses: 0, revoked: ['secret-refresh-2'] });
  });

  it('renews nothing if another tab has spent the token, however long ago', async () => {
    const { backend, one, other, page } = await amongTabs();
    const stored = page.items.get('auth.session');
    await other.auth.refresh();
    page.items.set('auth.session', stored);
    answerInTurn(backend, 503, 503, 503, 503, 401);
    await one.auth.logout();
    await advance(60_000);
    expect(backend.calls('/revoke')).toHaveLength(5);
    expect(backend).toMatchObject({ refreshes: 1, reuses: 0 });
  });
});

describe('a logout by an SDK, which renews whoever is signed in', () => {
  /** Its first revocation is refused, and each call takes 100 ms. */
  async function loggingOut() {
    useFakeTime();
    const calls = [];
    const slowly = (name, answer) => async (call) => {
      calls.push(`${name} ${call.accessToken}`);
      await new Promise((resolve) => setTimeout(resolve, 100));
      return answer(call);
    };
    const { auth, onError } = offline({
      refresh: slowly('refresh', () => 'renewed'),
      revoke: slowly('revoke', ({ accessToken }) => ({
        status: accessToken === 'renewed' ? 204 : 401,
        headers: {},
      })),
    });
    await auth.setSession('ann');
    void auth.logout();
    return { auth, calls, onError };
  }

  it('renews, and revokes again', async () => {
    const { calls, onError } = await loggingOut();
    await advance(1000);
    expect(calls).toEqual(['revoke ann', 'refresh ann', 'revoke renewed']);
    expect(onError).not.toHaveBeenCalled();
  });

  it.each([
    ['the revocation', 50, ['revoke ann']],
    ['the renewal', 150, ['revoke ann', 'refresh ann']],
  ])('goes no further once somebody has logged in during %s', async (_, ms, expected) => {
    const { auth, calls, onError } = await loggingOut();
    await advance(ms);
    await auth.setSession('bob');
    await advance(1000);
    expect([calls, auth.peekAccessToken()]).toEqual([expected, 'bob']);
    expect(onError.mock.calls).toMatchObject([[{ code: 'ERR_REVOKE_FAILED' }]]);
  });
});

describe('a logout renews nothing', () => {
  it('where the revoke route takes an expired token', async () => {
    useFakeTime();
    const backend = createBackend({ lifetime: 900 });
    const { auth } = await signedIn({ revoke: '/revoke' }, backend);
    await advance(1_000_000);
    await auth.logout();
    expect([pathsOf(backend), backend.revoked]).toEqual([['/revoke'], ['secret-refresh-1']]);
  });

  it.each([
    [{ status: 500 }, {}],
    [{ status: 404 }, {}],
    ['drop', {}],
    [{ status: 401 }, { refresh: undefined }],
  ])('after %j with %j', async (answer, options) => {
    const { auth, backend, onError } = await signedIn({ revoke: '/revoke', ...options });
    backend.on('/revoke', answer);
    await auth.logout();
    expect(pathsOf(backend)).toEqual(['/revoke']);
    expect(onError.mock.calls).toMatchObject([[{ code: 'ERR_REVOKE_FAILED' }]]);
  });
});
