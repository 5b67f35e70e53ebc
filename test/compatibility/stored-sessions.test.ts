// @vitest-environment jsdom
import { readdirSync, readFileSync } from 'node:fs';
import {
  createCookieStore,
  createLocalStorageStore,
  createSessionStorageStore,
  createStorageStore,
} from 'axios-auth-client';
import { beforeEach, describe, expect, it, vi } from 'vitest';
import { offline, useFakeTime } from '../support/client.js';

// Each fixture is what a released version left in a browser. Add new ones, and never change one.
const FOLDER = 'test/compatibility/stored';
const stores = {
  localStorage: createLocalStorageStore,
  sessionStorage: createSessionStorageStore,
  cookies: createCookieStore,
  asyncStorage: () =>
    createStorageStore({
      getItem: async (key) => localStorage.getItem(key),
      setItem() {},
      removeItem() {},
    }),
};

beforeEach(() => {
  useFakeTime();
  localStorage.clear();
  sessionStorage.clear();
  createCookieStore().clear();
});

// Those in the folders are opened by the tests of the server, of Redis and of the worker.
describe.each(readdirSync(FOLDER).filter((name) => name.endsWith('.json')))('%s', (file) => {
  const fixture = JSON.parse(readFileSync(`${FOLDER}/${file}`, 'utf8'));

  it('opens whole', async () => {
    Object.assign(localStorage, fixture.localStorage);
    Object.assign(sessionStorage, fixture.sessionStorage);
    for (const cookie of fixture.cookies ?? []) document.cookie = cookie;

    // A bare `exp` on the server's clock shows whether the stored offset was kept.
    const refresh = vi.fn(() => ({ accessToken: 'next', expiresAt: 1_900_000_000 }));
    const { auth, onError } = offline({
      store: stores[fixture.store](),
      httpOnly: fixture.httpOnly,
      refresh,
    });
    const { status, expiresAt, claims } = await auth.restore();
    const opened: any = { status, expiresAt, claims, accessToken: await auth.getAccessToken() };
    if (status === 'authenticated') {
      await auth.refresh();
      opened.refreshToken = (refresh.mock.calls[0] as any)[0].refreshToken;
      opened.clockOffsetMs = auth.getState().expiresAt - 1_900_000_000_000;
    }
    expect(opened).toEqual(fixture.expect);
    expect(onError).not.toHaveBeenCalled();
  });
});
