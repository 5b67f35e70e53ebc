import {
  createCookieStore,
  createLocalStorageStore,
  createSessionStorageStore,
} from 'axios-auth-client';
import { beforeEach, describe, expect, it, vi } from 'vitest';
import { createBackend } from '../support/backend.js';
import {
  advance,
  failure,
  muteConsole,
  offline,
  signedIn,
  useFakeTime,
} from '../support/client.js';
import { stubPage } from '../support/page.js';
import { longToken, record, storeContract } from './contract.js';
import { mapJar, mapStorage } from './places.js';

beforeEach(() => void muteConsole('warn'));

describe.each([
  ['localStorage', createLocalStorageStore],
  ['sessionStorage', createSessionStorageStore],
  ['cookie', createCookieStore],
])('the %s store on a server', (_, create) => {
  storeContract(() => create, { lasts: false });

  it('shares nothing, even where the runtime has storages of its own', () => {
    const storage = mapStorage();
    vi.stubGlobal('localStorage', storage).stubGlobal('sessionStorage', storage);
    const store = create();
    store.set(record());
    expect([storage.items.size, store.sharedKey]).toEqual([0, undefined]);
  });

  it('still checks its options', { tags: 'full-build' }, () => {
    expect(() => create({ key: '' })).toThrow(TypeError);
  });
});

describe('a jar', () => {
  const writesOf = (jar) => jar.set.mock.calls.map(([name, , { maxAge }]) => [name, maxAge]);

  it('is given plain values, and Secure by default', () => {
    const jar = mapJar();
    const store = createCookieStore({ jar, sameSite: 'Strict', maxAgeSeconds: 60 });
    store.set(record());
    store.clear();
    const attributes = { path: '/', sameSite: 'strict', secure: true };
    expect(jar.set.mock.calls).toEqual([
      ['auth.session', JSON.stringify(record()), { ...attributes, maxAge: 60 }],
      ['auth.session', '', { ...attributes, maxAge: 0 }],
    ]);
  });

  it('has stale parts removed once, even if it does not show what was set', () => {
    const jar = { get: () => undefined, set: vi.fn() };
    const store = createCookieStore({ jar });
    store.set(record(longToken(9000)));
    jar.set.mockClear();
    store.set(record());
    store.set(record());
    expect(writesOf(jar)).toEqual([
      ['auth.session', undefined],
      ['auth.session.1', 0],
      ['auth.session.2', 0],
      ['auth.session', undefined],
    ]);
  });

  it('has all parts of a write that failed halfway removed', () => {
    const jar = { get: () => undefined, set: vi.fn() };
    jar.set.mockReturnValueOnce(undefined).mockImplementationOnce(() => {
      throw new Error('Too large');
    });
    const store = createCookieStore({ jar });
    expect(() => store.set(record(longToken(5000)))).toThrow('Too large');
    jar.set.mockClear();
    store.clear();
    expect(writesOf(jar)).toEqual([
      ['auth.session', 0],
      ['auth.session.1', 0],
    ]);
  });

  it('cannot make a write go on for ever by answering to every name', () => {
    const jar = { get: () => 'anything', set: vi.fn() };
    createCookieStore({ jar }).clear();
    expect(jar.set).toHaveBeenCalledTimes(100);
  });

  it('without set is read, and never changed', () => {
    const store = createCookieStore({
      jar: { get: (name) => (name === 'auth.session' ? JSON.stringify(record()) : undefined) },
    });
    store.set(record('other'));
    store.clear();
    expect(store.get()).toEqual(record());
  });
});

describe('a server render with a dead token', () => {
  async function browserCookies() {
    const [backend, jar] = [createBackend(), mapJar()];
    await signedIn({ store: createCookieStore({ jar }) }, backend);
    backend.expire();
    return { backend, jar };
  }

  it('refreshes, and hands the new tokens to a jar with set', async () => {
    const { backend, jar } = await browserCookies();
    const { api } = offline({ store: createCookieStore({ jar }) }, backend);
    expect((await api.get('/me')).data.user).toBe('first');
    expect(JSON.parse(jar.get('auth.session')!).refreshToken).toBe('secret-refresh-2');
  });

  it('neither refreshes nor ends the session with a jar that has no set', async () => {
    const { backend, jar } = await browserCookies();
    const store = createCookieStore({ jar: { get: jar.get } });
    const { api, auth, onSessionEnd } = offline({ store }, backend);
    expect((await failure(api.get('/me'))).response.status).toBe(401);
    expect([backend.refreshes, auth.getState().status]).toEqual([0, 'authenticated']);
    expect(onSessionEnd).not.toHaveBeenCalled();
  });
});

describe('a server render, whose page may be sent before a refresh in the background ends', () => {
  async function renderAfter(ms, options = {}) {
    useFakeTime();
    const [backend, jar] = [createBackend({ lifetime: 900 }), mapJar()];
    await signedIn({ store: createCookieStore({ jar }) }, backend);
    await advance(ms);
    const { api } = offline({ store: createCookieStore({ jar }), ...options }, backend);
    const refresh = backend.hold('/refresh');
    const sentWithPage = api.get('/me').then(() => JSON.parse(jar.get('auth.session')!));
    await advance(1000);
    refresh.release();
    await advance(900_000);
    return [(await sentWithPage).refreshToken, backend.refreshes];
  }

  it.each([{}, { refreshAheadMs: 10_000 }, { autoRefresh: true }])(
    'starts none with %j',
    async (options) => {
      expect(await renderAfter(860_000, options)).toEqual(['secret-refresh-1', 0]);
    },
  );

  it.each([
    [897_000, {}],
    [880_000, {}],
    [800_000, { refreshAheadMs: 120_000 }],
  ])('waits for one that is due after %d ms with %j', async (ms, options) => {
    expect(await renderAfter(ms, options)).toEqual(['secret-refresh-2', 1]);
  });

  it('is not what a jar in a page is taken for', async () => {
    stubPage();
    expect(await renderAfter(880_000)).toEqual(['secret-refresh-1', 1]);
  });
});
