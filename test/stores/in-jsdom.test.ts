// @vitest-environment jsdom
import { createCookieStore, createLocalStorageStore } from 'axios-auth-client';
import { afterEach, expect, it } from 'vitest';
import { muteConsole, offline, signedIn } from '../support/client.js';
import { emptyThePage } from './places.js';

afterEach(emptyThePage);

it.each([
  ['localStorage', createLocalStorageStore],
  ['cookies', createCookieStore],
])('takes jsdom for a page, whose clients share %s', async (_, createStore) => {
  const warn = muteConsole('warn');
  const first = await signedIn({ store: createStore() });
  const second = offline({ store: createStore() }, first.backend);
  expect((await second.api.get('/me')).data.user).toBe('first');
  await first.auth.logout();
  await expect.poll(() => second.auth.getState().status).toBe('anonymous');
  expect(warn).not.toHaveBeenCalled();
});
