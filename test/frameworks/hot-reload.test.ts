import { createLocalStorageStore } from 'axios-auth-client';
import { expect, it, vi } from 'vitest';
import { replaceLastClient } from '../../examples/recipes/frameworks/hot-reload.js';
import { offline, useFakeTime } from '../support/client.js';
import { stubPage } from '../support/page.js';

it.each([
  ['once after two hot reloads', { data: {} }, 1],
  ['in each of three clients without them', undefined, 3],
])('ends the session %s', async (_, hot, ends) => {
  useFakeTime();
  const page = stubPage();
  const onSessionEnd = vi.fn();
  function runModule() {
    const { auth } = offline({ store: createLocalStorageStore(), onSessionEnd });
    replaceLastClient(auth, hot);
    return auth;
  }
  await runModule().setSession('token');
  runModule();
  await runModule().logout();
  await page.deliver();
  expect(onSessionEnd).toHaveBeenCalledTimes(ends);
});
