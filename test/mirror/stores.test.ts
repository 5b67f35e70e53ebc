// @vitest-environment jsdom
import {
  createCookieStore,
  createLocalStorageStore,
  createMemoryStore,
  createMirroredStore,
  createRememberMeStore,
  createSessionStorageStore,
} from 'axios-auth-client';
import { beforeEach, expect, it } from 'vitest';
import { emptyThePage } from '../stores/places.js';
import { advance } from '../support/client.js';
import { appWithCopy } from './support.js';

beforeEach(emptyThePage);

it.each([
  ['memory', createMemoryStore],
  ['localStorage', createLocalStorageStore],
  ['sessionStorage', createSessionStorageStore],
  ['cookies', createCookieStore],
  ['remembered', () => createRememberMeStore({ remember: () => true })],
  ['not remembered', () => createRememberMeStore({ remember: () => false })],
])('a mirror goes both ways round the store: %s', async (_, createStore) => {
  const app = appWithCopy();
  const load = () =>
    app.load({ store: createMirroredStore(createStore(), { read: app.read, write: app.write }) });
  app.copy = app.backend.signIn('ann');
  let page = load();
  expect(page.status()).toBe('authenticated');
  await page.auth.refresh();
  await app.oldRefresh();
  await page.auth.refresh();
  page.auth.dispose();

  await app.oldRefresh();
  page = load();
  app.backend.expire();
  expect([await page.user(), app.backend.reuses]).toEqual(['ann', 0]);

  app.copy = null;
  await page.auth.restore();
  await advance();
  expect(page.onSessionEnd.mock.calls).toMatchObject([[{ reason: 'logout' }]]);
  expect([createStore().get(), load().status(), page.onError.mock.calls]).toEqual([
    null,
    'anonymous',
    [],
  ]);
});
