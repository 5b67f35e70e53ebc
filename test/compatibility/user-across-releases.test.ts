import axios from 'axios';
import * as current from 'axios-auth-client';
import { beforeEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { createBackend } from '../support/backend.js';
import { advance, API, failure, useFakeTime } from '../support/client.js';
import { stubPage } from '../support/page.js';
import { loadReleased } from '../support/released.js';

/** The release that knows of no user. */
const released = await loadReleased('4f0ecfa');
const ANN = { name: 'Ann' };

let page, backend;
beforeEach(() => {
  useFakeTime();
  page = stubPage();
});

function open(build, options = {}) {
  const api = axios.create({ baseURL: API, adapter: backend.adapter });
  const [onError, onSessionEnd] = [vi.fn(), vi.fn()];
  const auth = build.createAuthClient(api, {
    refresh: '/refresh',
    store: build.createLocalStorageStore(),
    onError,
    onSessionEnd,
    ...(build === current && { readReply: ({ user }) => ({ user }) }),
    ...options,
  });
  onTestFinished(auth.dispose);
  return { api, auth, onError, onSessionEnd };
}

const userOf = ({ auth }) => auth.getState().user;

describe.each([undefined, 'refresh', 'both'])('a released tab, with httpOnly: %s', (httpOnly) => {
  let old, fresh;
  beforeEach(async () => {
    backend = createBackend({ httpOnly, lifetime: 900 });
    [old, fresh] = [released, current].map((build) => open(build, { httpOnly }));
    await fresh.auth.setSession({ ...backend.signIn('ann'), user: ANN });
    await page.deliver();
  });

  it('takes turns at refreshing with a new one, and the user stays', async () => {
    for (const { api, onError } of [old, fresh, old, open(released, { httpOnly })]) {
      await advance(5000);
      backend.expire();
      expect((await api.get('/me')).data.user).toBe('ann');
      await page.deliver();
      expect([fresh, open(current, { httpOnly })].map(userOf)).toEqual([ANN, ANN]);
      expect(onError).not.toHaveBeenCalled();
    }
    expect([backend.refreshes, backend.reuses, page.pending]).toEqual([4, 0, []]);
  });

  it("cannot read a changed user, which comes with the new tab's next refresh", async () => {
    backend.on('/refresh', (_, next) => ({ body: { ...next().body, user: { name: 'Anne' } } }));
    await old.auth.refresh();
    await page.deliver();
    expect(userOf(fresh)).toEqual(ANN);
    await fresh.auth.refresh();
    expect(userOf(fresh)).toEqual({ name: 'Anne' });
  });

  it.each([
    ['logout', () => old.auth.logout()],
    ['refused refresh', () => (backend.revokeAll(), failure(old.auth.refresh()))],
    ['next login', () => old.auth.setSession(backend.signIn('bob'))],
  ])('removes the user at its %s', async (_, act) => {
    await act();
    await page.deliver();
    expect(userOf(fresh)).toBeUndefined();
    expect(JSON.stringify([...page.items])).not.toContain('Ann');
  });

  it('follows endSession()', async () => {
    await fresh.auth.endSession();
    await page.deliver();
    expect(old.onSessionEnd.mock.calls).toMatchObject([[{ reason: 'expired' }]]);
  });
});

it("a released tab does not pass Ann's user on to Bob's cookie", async () => {
  const options = { httpOnly: 'refresh' };
  backend = createBackend({ ...options, lifetime: 900 });
  const [old, fresh] = [released, current].map((build) => open(build, options));
  await fresh.auth.setSession({ ...backend.signIn('ann'), user: ANN });
  await page.deliver();
  await advance(5000);
  backend.signIn('bob');
  await failure(old.auth.refresh());
  await page.deliver();
  expect(fresh.auth.getState()).toMatchObject({ claims: { sub: 'bob' }, user: undefined });
});

it('a released tab joins a session from a refresh token alone, once that is refreshed', async () => {
  backend = createBackend();
  const [old, fresh] = [released, current].map((build) => open(build));
  await fresh.auth.setSession({ refreshToken: backend.signIn('ann').refreshToken });
  await page.deliver();
  expect(old.auth.getState().status).toBe('anonymous');
  await fresh.api.get('/me');
  await page.deliver();
  expect((await old.api.get('/me')).data.user).toBe('ann');
});
