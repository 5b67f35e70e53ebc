import { createMemoryStore } from 'axios-auth-client';
import { expect, it, vi } from 'vitest';
import { createBackend, gate } from '../support/backend.js';
import { advance, failure, signedIn, useFakeTime, watch } from '../support/client.js';

const perRequestStore = (): any => ({ ...createMemoryStore(), perRequest: true });

it('passes on a 401 that arrives after the store has become read-only', async () => {
  const store = perRequestStore();
  const { api, auth, backend } = await signedIn({ store });
  backend.expire();
  const held = backend.hold('/me');
  const request = failure(api.get('/me'));
  await held.arrived;
  store.readOnly = true;
  held.release();
  expect(await request).toMatchObject({ name: 'AxiosError', response: { status: 401 } });
  expect([auth.getState().status, backend.refreshes]).toEqual(['authenticated', 0]);
});

it.each([
  ['a refresh', ({ auth }) => advance(900_000).then(auth.getAccessToken)],
  ['a response', ({ api }) => api.get('/public')],
])('lets its caller go only when the tokens from %s are stored', async (_, renew) => {
  useFakeTime();
  const store = perRequestStore();
  const tokensFromResponse = () => 'picked-up';
  const client = await signedIn({ store, tokensFromResponse }, createBackend({ lifetime: 900 }));
  const [began, written] = [gate(), gate()];
  store.set = () => (began.open(), written.opened);
  const renewal = renew(client);
  const seen = watch(renewal);
  await began.opened;
  await advance(100);
  expect(seen.settled).toBe(false);
  written.open();
  await renewal;
});

it('leaves no global listener after a failed refresh, as edge runtimes would keep it', async () => {
  const addEventListener = vi.fn();
  vi.stubGlobal('addEventListener', addEventListener);
  const { auth, backend } = await signedIn({ store: perRequestStore() });
  backend.on('/refresh', { status: 404 });
  await failure(auth.refresh());
  expect(addEventListener).not.toHaveBeenCalled();
});
