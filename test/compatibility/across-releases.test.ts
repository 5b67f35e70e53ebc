// @vitest-environment jsdom
import axios from 'axios';
import * as current from 'axios-auth-client';
import { beforeEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { createBackend } from '../support/backend.js';
import { API, useFakeTime } from '../support/client.js';
import { deploys, deploysSince } from '../support/released.js';

const asyncStorage = {
  getItem: async (key) => localStorage.getItem(key),
  setItem: async (key, value) => localStorage.setItem(key, value),
  removeItem: async (key) => localStorage.removeItem(key),
};

const STORES = {
  localStorage: (build) => build.createLocalStorageStore(),
  sessionStorage: (build) => build.createSessionStorageStore(),
  cookies: (build) => build.createCookieStore(),
  'an async storage': (build) => build.createStorageStore(asyncStorage),
};

beforeEach(() => {
  useFakeTime();
  localStorage.clear();
  sessionStorage.clear();
  current.createCookieStore().clear();
});

function open(build, backend, options) {
  const api = axios.create({ baseURL: API, adapter: backend.adapter });
  const onError = vi.fn();
  const auth = build.createAuthClient(api, { refresh: '/refresh', onError, ...options });
  onTestFinished(auth.dispose);
  return { api, auth, onError };
}

describe.each(await deploys())('%s', (_, writer, reader) => {
  describe.each(Object.entries(STORES))('with %s', (_, storeOf) => {
    it.each([
      ['a short session', 'ann', undefined],
      ['a session that needs several cookies', 'é'.repeat(1500), undefined],
      ["httpOnly: 'refresh'", 'ann', 'refresh'],
      ["httpOnly: 'both'", 'ann', 'both'],
    ])('opens %s whole', async (_, user, httpOnly) => {
      const backend = createBackend({ lifetime: 900, skewMs: 60_000, httpOnly });
      const before = open(writer, backend, { store: storeOf(writer), httpOnly });
      await before.auth.setSession(backend.signIn(user));
      await before.auth.refresh();
      const { status, claims, expiresAt } = before.auth.getState();
      const stored = await storeOf(writer).get();
      before.auth.dispose();

      const after = open(reader, backend, { store: storeOf(reader), httpOnly });
      const state = await after.auth.restore();
      expect([state.status, state.claims, state.expiresAt]).toEqual([status, claims, expiresAt]);
      expect(await storeOf(reader).get()).toEqual(stored);
      expect((await after.api.get('/me')).data.user).toBe(user);
      expect(backend.refreshes).toBe(1);

      backend.expire();
      expect((await after.api.get('/me')).data.user).toBe(user);
      expect([backend.refreshes, backend.reuses]).toEqual([2, 0]);
      expect(after.onError).not.toHaveBeenCalled();
    });
  });

  it('stays signed out after a logout that the server did not hear', async () => {
    const backend = createBackend({ httpOnly: 'refresh' });
    backend.on('/revoke', 'drop');
    const options = { httpOnly: 'refresh', revoke: '/revoke' };
    const before = open(writer, backend, options);
    await before.auth.setSession(backend.signIn());
    await before.auth.logout();
    before.auth.dispose();

    const after = open(reader, backend, options);
    expect((await after.auth.restore()).status).toBe('anonymous');
    expect(backend.refreshes).toBe(0);
  });
});

// The first release has neither a user nor a session from a refresh token alone.
describe.each(await deploysSince('5e103f9'))('%s', (_, writer, reader) => {
  describe.each(Object.entries(STORES))('with %s', (_, storeOf) => {
    const readReply = ({ user }) => ({ user });

    it('keeps the user and the id of the session', async () => {
      const backend = createBackend();
      const before = open(writer, backend, { store: storeOf(writer), readReply });
      await before.auth.setSession({ ...backend.signIn(), user: { name: 'Ann' } });
      const { sessionId } = before.auth.getState();
      before.auth.dispose();

      const after = open(reader, backend, { store: storeOf(reader), readReply });
      expect(await after.auth.restore()).toMatchObject({ sessionId, user: { name: 'Ann' } });
    });

    it('opens a session that has only a refresh token so far', async () => {
      const backend = createBackend();
      const before = open(writer, backend, { store: storeOf(writer) });
      await before.auth.setSession({ refreshToken: backend.signIn('ann').refreshToken });
      before.auth.dispose();
      expect(backend.refreshes).toBe(0);

      const after = open(reader, backend, { store: storeOf(reader) });
      expect((await after.api.get('/me')).data.user).toBe('ann');
      expect(backend.seen.map(({ path }) => path)).toEqual(['/refresh', '/me']);
    });
  });
});
