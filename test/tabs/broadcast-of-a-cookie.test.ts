import { createLocalStorageStore } from 'axios-auth-client';
import { beforeEach, describe, expect, it } from 'vitest';
import { createBackend } from '../support/backend.js';
import { advance, failure, useFakeTime } from '../support/client.js';
import { stubPage } from '../support/page.js';
import { openTab } from '../support/tabs.js';

let page, backend;
beforeEach(() => {
  useFakeTime();
  page = stubPage();
  backend = createBackend({ httpOnly: 'both' });
});

/** A login whose own broadcast is lost, so that other tabs first hear of it by its refresh. */
async function logInUnheard({ auth }, user) {
  await auth.setSession(backend.signIn(user));
  page.pending.length = 0;
  await auth.refresh();
}

it.each([
  ['it restored', ({ auth }) => (backend.signIn(), auth.restore()), 5000],
  ['its own login', ({ auth }) => auth.setSession(backend.signIn()), 500],
])('a tab does not take the refresh of a login after %s for its own', async (_, begin, ms) => {
  const [asleep, other] = [openTab(backend), openTab(backend)];
  await begin(asleep);
  const { config } = await asleep.api.get('/me');
  await advance(ms);
  await logInUnheard(other, 'second');
  await page.deliver();
  expect((await failure(asleep.api.request(config))).code).toBe('ERR_SESSION_CHANGED');
});

it('a login in the very moment of a restore is a new session to the tab that restored', async () => {
  const [restored, other] = [openTab(backend), openTab(backend)];
  backend.signIn();
  await restored.auth.restore();
  const { config } = await restored.api.get('/me');
  await other.auth.setSession(backend.signIn('second'));
  await page.deliver();
  expect((await failure(restored.api.request(config))).code).toBe('ERR_SESSION_CHANGED');
});

it('a login is stored again after a restore, in a tab now closed, has written over it', async () => {
  const [closed, open] = [1, 2].map(() => openTab(backend, { store: createLocalStorageStore() }));
  backend.signIn();
  await closed.auth.restore();
  closed.auth.dispose();
  const restored = page.items.get('auth.session');
  await open.auth.setSession(backend.signIn('second'));
  const login = page.items.get('auth.session');
  page.items.set('auth.session', restored);
  await page.deliver();
  expect(page.items.get('auth.session')).toBe(login);
});

it('a tab that restored just as another logged out is sent the logout again', async () => {
  const [leaving, late] = [openTab(backend), openTab(backend)];
  backend.signIn();
  await late.auth.restore();
  const restored = page.pending.splice(0);
  await leaving.auth.logout();
  page.pending.length = 0;
  await page.deliver(restored);
  await page.deliver();
  expect([leaving, late].map(({ auth }) => auth.getState().status)).toEqual([
    'anonymous',
    'anonymous',
  ]);
});

describe('a request that was refused before the cookie had been tried', () => {
  it.each([
    [
      'the tab turned out to be a visitor, and another logged in',
      async (tab, other) => {
        await tab.auth.restore();
        await logInUnheard(other, 'second');
      },
    ],
    [
      'another tab logged out',
      async (_tab, other) => {
        await logInUnheard(other, 'first');
        page.pending.length = 0;
        await other.auth.logout();
      },
    ],
  ])('is not replayed once %s', async (_, act) => {
    const [tab, other] = [openTab(backend), openTab(backend)];
    const pay = backend.hold('/pay');
    const request = failure(tab.api.post('/pay'));
    await pay.arrived;
    await act(tab, other);
    await page.deliver();
    pay.release();
    expect([(await request).response.status, backend.calls('/pay').length]).toEqual([401, 1]);
  });
});
