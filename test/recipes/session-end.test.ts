// @vitest-environment jsdom
import axios from 'axios';
import { expect, it, onTestFinished, vi } from 'vitest';
import { watchIdle } from '../../examples/recipes/apps/idle-warning.js';
import { withLogoutPage } from '../../examples/recipes/apps/logout-page.js';
import { createBackend } from '../support/backend.js';
import { advance, API, signedIn, useFakeTime } from '../support/client.js';

const MINUTE = 60_000;

it.each([
  [{ body: { redirect: '/goodbye' } }, '/goodbye'],
  [{ status: 404 }, '/login'],
])('goes where the reply to a logout says: %j', async (answer, page) => {
  const [backend, goTo] = [createBackend(), vi.fn()];
  backend.on('/auth/logout', answer);
  const { auth, logOut } = withLogoutPage(
    axios.create({ baseURL: API, adapter: backend.adapter }),
    goTo,
  );
  await auth.setSession(backend.signIn());
  await logOut();
  expect(goTo).toHaveBeenCalledExactlyOnceWith(page);
});

it('warns an idle user, takes that back when any tab is used, and then logs out', async () => {
  useFakeTime();
  const [{ auth, backend }, show] = [await signedIn(), vi.fn()];
  onTestFinished(watchIdle(auth, show));
  await advance(14.5 * MINUTE);
  expect(show).toHaveBeenLastCalledWith(true);
  localStorage.setItem('lastActive', String(Date.now())); // as another tab does
  await advance(13 * MINUTE);
  dispatchEvent(new Event('keydown'));
  await advance(13 * MINUTE);
  expect([show.mock.lastCall, auth.getState().status]).toEqual([[false], 'authenticated']);
  await advance(3 * MINUTE);
  expect(auth.getState().endedBy).toBe('logout');

  await advance(60 * MINUTE);
  await auth.setSession(backend.signIn());
  await advance(MINUTE);
  expect(auth.getState().status).toBe('authenticated');
});
