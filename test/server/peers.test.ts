import { createServerPeers } from 'axios-auth-client/server';
import { expect, it, onTestFinished, vi } from 'vitest';
import { times } from '../support/client.js';
import { createSite, SHARED } from './peers-support.js';

it('coordinates all peers of a process, also those of another copy of the module', async () => {
  onTestFinished(() => void delete globalThis[SHARED]);
  vi.resetModules();
  const copy = await import('axios-auth-client/server');
  expect(copy.createServerPeers).not.toBe(createServerPeers);
  const { backend, login, request } = createSite();
  const cookie = await login();
  backend.expire();
  const requests = times(6, (i) =>
    request((i % 2 ? copy : { createServerPeers }).createServerPeers(), cookie),
  );
  expect(await Promise.all(requests.map(({ user }) => user()))).toEqual(times(6, () => 'first'));
  expect(backend.refreshes).toBe(1);
  expect(new Set(requests.map(({ store }) => store.record.revision)).size).toBe(1);
});
