import { createMemoryStore } from 'axios-auth-client';
import { beforeEach, describe, expect, it, vi } from 'vitest';
import { createBackend } from '../../support/backend.js';
import { advance, failure, offline, signedIn, useFakeTime, watch } from '../../support/client.js';
import { jwt, nowSeconds } from '../../support/jwt.js';

const HOUR = 3_600_000;
const paths = (backend) => backend.seen.map(({ path }) => path);

beforeEach(useFakeTime);

describe('expiry', () => {
  const now = 1_800_000_000;
  it.each([
    ['a lifetime', { expiresIn: 60 }, undefined, 60],
    ['a lifetime before a moment', { expiresIn: 60, expiresAt: now + 30 }, undefined, 60],
    ['a moment', { expiresAt: now + 30 }, undefined, 30],
    ['the earlier of a moment and exp', { expiresAt: now + 30 }, { exp: now + 20 }, 20],
    ['exp alone', {}, { exp: now + 20 }, 20],
    ['exp of an old token', {}, { iat: now - 50, exp: now + 10 }, 10],
    ['exp in milliseconds', {}, { exp: (now + 20) * 1000 }, 20],
    [
      "the JWT's lifetime if expires_in is in milliseconds",
      { expires_in: 900_000 },
      { iat: now - 7200, exp: now - 6300 },
      900,
    ],
    ['exp if expires_in is in milliseconds', { expires_in: 900_000 }, { exp: now + 900 }, 900],
    ['a lifetime shorter than the JWT says', { expiresIn: 60 }, { iat: now, exp: now + 900 }, 60],
    ['a lifetime if exp only looks past', { expiresIn: 60 }, { exp: now }, 60],
    ['nothing for iat alone', {}, { iat: now }, undefined],
    ['nothing for an unreadable exp', {}, { exp: 'soon' }, undefined],
  ])('is taken from %s', async (_, fields, claims, seconds) => {
    const { auth } = offline();
    await auth.setSession({ accessToken: claims ? jwt(claims) : 'opaque', ...fields });
    expect(auth.getState().expiresAt).toBe(seconds && (now + seconds) * 1000);
  });

  it('refreshes a visibly expired JWT first, so that the server never sees it', async () => {
    const { api, auth, backend } = offline();
    await auth.setSession({ ...backend.signIn(), accessToken: jwt({ exp: 1 }) });
    await api.get('/me');
    expect(paths(backend)).toEqual(['/refresh', '/me']);
  });

  it('uses an opaque token with no lifetime until a 401, timer or not', async () => {
    const { api, backend } = await signedIn({ autoRefresh: true });
    expect(vi.getTimerCount()).toBe(0);
    await advance(1000 * HOUR);
    await api.get('/me');
    expect(paths(backend)).toEqual(['/me']);
  });

  it('refreshes first after the device has slept, though no timer fired', async () => {
    const { api, backend } = await signedIn(
      { autoRefresh: true },
      createBackend({ lifetime: 900 }),
    );
    vi.setSystemTime(Date.now() + HOUR);
    await api.get('/me');
    expect(paths(backend)).toEqual(['/refresh', '/me']);
  });

  it.each([
    [900, {}, 870_000, 895_000],
    [900, { refreshAheadMs: 60_000 }, 840_000, 895_000],
    [20, {}, 15_000, 18_000],
  ])(
    'of a %i s token (%j) starts a refresh at %i ms and a wait at %i ms',
    async (lifetime, options, aheadAt, waitAt) => {
      const { api, backend } = await signedIn(options, createBackend({ lifetime }));
      const refresh = backend.hold('/refresh');
      vi.setSystemTime(now * 1000 + aheadAt - 1);
      await api.get('/early');
      await advance(1);
      expect(backend.refreshes).toBe(0);
      await api.get('/ahead');
      await refresh.arrived;
      vi.setSystemTime(now * 1000 + waitAt - 1);
      await api.get('/last');
      await advance(1);
      const waiter = watch(api.get('/waiter'));
      await advance();
      expect(waiter.settled).toBe(false);
      refresh.release();
      await advance();
      expect([waiter.value.status, backend.seen.length]).toEqual([200, 5]);
    },
  );

  it('counts the margins of a token that is handed over late from its whole lifetime', async () => {
    const { api, auth, backend } = offline({}, createBackend({ lifetime: 900 }));
    const tokens = backend.signIn();
    await advance(880_000);
    await auth.setSession(tokens);
    await api.get('/me');
    await advance();
    expect(backend.refreshes).toBe(1);
  });

  it('counts the margins from the time that is left if the JWT has iat and no exp', async () => {
    const { api, auth, backend } = offline();
    await auth.setSession({
      ...backend.signIn(),
      accessToken: jwt({ iat: now }),
      expiresAt: now + 20,
    });
    await advance(14_999);
    await api.get('/public');
    expect(paths(backend)).toEqual(['/public']);
  });

  it('fails no request in an outage until the token has really expired', async () => {
    const { api, auth, backend, onError } = await signedIn({}, createBackend({ lifetime: 900 }));
    backend.on('/refresh', { status: 404 });
    await advance(880_000);
    await api.get('/me');
    await advance(19_999);
    expect(onError.mock.calls).toMatchObject([[{ code: 'ERR_REFRESH_FAILED' }]]);
    await api.get('/me');
    await advance(1);
    expect((await failure(api.get('/me'))).code).toBe('ERR_REFRESH_FAILED');
    expect((await failure(auth.getAccessToken())).code).toBe('ERR_REFRESH_FAILED');
    expect([backend.calls('/me').length, onError.mock.calls.length]).toEqual([2, 1]);
  });

  it('gives getAccessToken() a fresh token, and does not make it wait for a good one', async () => {
    const { auth, backend, tokens } = await signedIn({}, createBackend({ lifetime: 900 }));
    const refresh = backend.hold('/refresh');
    await advance(880_000);
    expect(await auth.getAccessToken()).toBe(tokens.accessToken);
    vi.setSystemTime(Date.now() + 20_000);
    const fresh = auth.getAccessToken();
    refresh.release();
    expect(await fresh).not.toBe(tokens.accessToken);
  });
});

describe('a wrong clock', () => {
  it.each([2 * HOUR, -2 * HOUR])(
    'that is off by %i ms costs one extra refresh at most, also after a reload',
    async (skewMs) => {
      const store = createMemoryStore();
      const backend = createBackend({ lifetime: 900, skewMs });
      const first = await signedIn({ store }, backend);
      await first.api.get('/me');
      await advance(900_000);
      await first.api.get('/me');
      first.auth.dispose();
      const { api, auth } = offline({ store, refresh: () => backend.signIn() }, backend);
      await api.get('/me');
      expect(backend.refreshes).toBe(skewMs > 0 ? 2 : 1);
      await auth.refresh();
      expect(auth.getState().expiresAt).toBe(Date.now() + 900_000);
    },
  );

  it('is remembered past a token that has no expiry', async () => {
    const { auth, backend } = await signedIn({}, createBackend({ lifetime: 900, skewMs: -HOUR }));
    await auth.refresh();
    for (const accessToken of ['opaque', jwt({ exp: nowSeconds() + 3600 + 900 })]) {
      backend.once('/refresh', { body: { accessToken } });
      await auth.refresh();
    }
    expect(auth.getState().expiresAt).toBe(Date.now() + 900_000);
  });

  it.each([0, 2 * HOUR])(
    'is not learnt from an iat that the server copies from the refresh token (off by %i ms)',
    async (skewMs) => {
      const { auth, backend } = await signedIn({}, createBackend({ lifetime: 300, skewMs }));
      await auth.refresh();
      const serverNow = () => nowSeconds() - skewMs / 1000;
      const iat = serverNow();
      backend.on('/refresh', () => ({ body: { access: jwt({ iat, exp: serverNow() + 300 }) } }));
      for (const ms of [3000, 280_000, HOUR]) {
        await advance(ms);
        await auth.refresh();
        expect(auth.getState().expiresAt).toBe(Date.now() + 300_000);
      }
    },
  );

  it.each([
    [302, -HOUR],
    [900, 750_000],
  ])(
    'is learnt from a token whose lifetime has grown to %i s, off by %i ms',
    async (lifetime, skewMs) => {
      const { auth, backend } = await signedIn({}, createBackend({ lifetime: 300 }));
      backend.on('/refresh', { body: createBackend({ lifetime, skewMs }).signIn() });
      await auth.refresh();
      expect(auth.getState().expiresAt).toBe(Date.now() + lifetime * 1000);
    },
  );

  it('is not learnt from an old token that an SDK hands back', async () => {
    const { auth } = await signedIn({
      refresh: () => jwt({ iat: nowSeconds() - 600, exp: nowSeconds() + 20 }),
    });
    await auth.refresh();
    expect(auth.getState().expiresAt).toBe(Date.now() + 20_000);
    const states = vi.fn();
    auth.subscribe(states);
    await auth.getAccessToken();
    expect(states).toHaveBeenCalledOnce();
  });

  it.each([2 * HOUR, 900_000])(
    'makes a token that looks expired straight from a refresh last until a 401',
    async (skewMs) => {
      const backend = createBackend({ lifetime: 900, skewMs });
      const refresh = vi.fn(() => backend.signIn());
      const { api, auth } = await signedIn({ refresh }, backend);
      for (let count = 0; count < 5; count++) await api.get('/me');
      expect([refresh.mock.calls.length, auth.getState().expiresAt]).toEqual([1, undefined]);
    },
  );
});

describe('autoRefresh', () => {
  const timed = (lifetime, options = {}) =>
    signedIn({ autoRefresh: true, ...options }, createBackend({ lifetime }));

  it('is off by default', async () => {
    await timed(60, { autoRefresh: undefined });
    expect(vi.getTimerCount()).toBe(0);
  });

  it('has no timer with nothing to refresh by, or after a logout', async () => {
    await timed(60, { refresh: undefined });
    await (await timed(60)).auth.logout();
    expect(vi.getTimerCount()).toBe(0);
  });

  it('refreshes ahead of each expiry', async () => {
    const { backend } = await timed(900);
    await advance(869_999);
    expect(backend.refreshes).toBe(0);
    await advance(1 + 2 * 870_000);
    expect([backend.refreshes, vi.getTimerCount()]).toEqual([3, 1]);
  });

  it('does not overflow with a 30-day token', async () => {
    const { backend } = await timed(30 * 86_400);
    vi.advanceTimersByTime(30 * 24 * HOUR - 30_001);
    await advance();
    expect(backend.refreshes).toBe(0);
    await advance(1);
    expect(backend.refreshes).toBe(1);
  });

  it.each([
    [2, 40],
    [0.01, 60],
  ])('does not spin with a %f s token', async (expiresIn, expected) => {
    const refresh = vi.fn(() => ({ accessToken: 'new', expiresIn }));
    const { auth } = offline({ refresh, autoRefresh: true });
    await auth.setSession({ accessToken: 'old', expiresIn });
    await advance(60_000);
    expect(refresh).toHaveBeenCalledTimes(expected);
  });

  it('backs off in an outage, tells onError, and recovers', async () => {
    const { auth, backend, onError } = await timed(900);
    const mend = backend.on('/refresh', { status: 404 });
    await advance(870_000 + 1000 + 2000 + 4000 + 7999);
    expect([backend.refreshes, onError.mock.calls.length]).toEqual([4, 4]);
    mend();
    await advance(1);
    expect(auth.getState().error).toBeUndefined();
  });

  it('catches up within a minute of a sleep', async () => {
    const { backend } = await timed(3600);
    vi.setSystemTime(Date.now() + 2 * HOUR);
    await advance(60_000);
    expect(backend.refreshes).toBe(1);
  });

  it.each(['online', 'focus', 'visibilitychange'])(
    'catches up at once on %s, until it is disposed',
    async (type) => {
      const page = new EventTarget();
      vi.stubGlobal('document', page);
      vi.stubGlobal('addEventListener', page.addEventListener.bind(page));
      vi.stubGlobal('removeEventListener', page.removeEventListener.bind(page));
      const { auth, backend } = await timed(900);
      for (const [sleep, refreshes] of [
        [0, 0],
        [HOUR, 1],
      ]) {
        vi.setSystemTime(Date.now() + sleep);
        page.dispatchEvent(new Event(type));
        await advance();
        expect(backend.refreshes).toBe(refreshes);
      }
      auth.dispose();
      page.dispatchEvent(new Event(type));
      expect(vi.getTimerCount()).toBe(0);
    },
  );

  it('does not hold the process open', async () => {
    vi.useRealTimers();
    const setTimer = vi.spyOn(globalThis, 'setTimeout');
    await timed(900);
    const timer = setTimer.mock.results[setTimer.mock.calls.findIndex(([, ms]) => ms === 60_000)];
    expect(timer.value.hasRef()).toBe(false);
  });
});
