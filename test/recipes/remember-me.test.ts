// @vitest-environment jsdom
import { beforeEach, expect, it } from 'vitest';
import { withRememberMe } from '../../examples/recipes/apps/remember-me.js';
import { createBackend } from '../support/backend.js';
import { failure } from '../support/client.js';
import { apiOf, untilTestEnds } from './app.js';

const { cookieJar } = (globalThis as any).jsdom;

let backend;
beforeEach(() => {
  cookieJar.removeAllCookiesSync();
  localStorage.clear();
  backend = createBackend();
  backend.on('/login', () => ({ body: backend.signIn() }));
});

function open() {
  const tab = withRememberMe(apiOf(backend));
  untilTestEnds(tab.auth);
  return tab;
}

function statusAfterRestart(...tabs) {
  for (const { auth } of tabs) auth.dispose();
  const kept = cookieJar.getCookiesSync(location.href).filter((cookie) => cookie.isPersistent());
  cookieJar.removeAllCookiesSync();
  for (const cookie of kept) cookieJar.setCookieSync(cookie, location.href);
  return open().auth.getState().status;
}

it.each([
  [true, 'authenticated'],
  [false, 'anonymous'],
])(
  'remember: %s outlasts a refresh in another tab, and restarts as %s',
  async (remember, status) => {
    const first = open();
    await first.logIn({}, !remember);
    await first.logIn({}, remember);
    const second = open();
    await second.auth.refresh();
    expect(statusAfterRestart(first, second)).toBe(status);
  },
);

it('forgets a remembered user at logout', async () => {
  const tab = open();
  await tab.logIn({}, true);
  await tab.auth.logout();
  expect(statusAfterRestart(tab)).toBe('anonymous');
});

it('keeps the choice through a login that fails', async () => {
  const tab = open();
  await tab.logIn({}, false);
  backend.on('/login', { status: 401 });
  await failure(tab.logIn({}, true));
  await tab.auth.refresh();
  expect(statusAfterRestart(tab)).toBe('anonymous');
});
