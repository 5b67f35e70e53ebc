// A page comes out of the back-forward cache with its tokens in memory. The browser tests press Back.
import { beforeEach, expect, it, vi } from 'vitest';
import { createBackend } from '../../support/backend.js';
import { advance, signedIn, useFakeTime } from '../../support/client.js';
import { stubPage } from '../../support/page.js';
import { twoTabs } from '../../support/tabs.js';

let page;

beforeEach(() => {
  useFakeTime();
  page = stubPage();
});

const withCookie = () => createBackend({ httpOnly: 'refresh' });

async function show(persisted = true) {
  page.fire('pageshow', { persisted });
  await advance();
}

it('ends a session whose cookie the server has ended meanwhile', async () => {
  const { auth, backend } = await signedIn({ httpOnly: 'refresh' }, withCookie());
  backend.revokeAll();
  await show();
  expect(auth.getState()).toMatchObject({ status: 'anonymous', endedBy: 'expired' });
});

it("holds a request back until it knows whose the cookie is, so none goes as the last user's", async () => {
  const { api, backend } = await signedIn({ httpOnly: 'refresh' }, withCookie());
  const check = backend.hold('/refresh');
  await show();
  const request = api.get('/me');
  await advance();
  expect(backend.calls('/me')).toEqual([]);
  check.release();
  expect((await request).data.user).toBe('first');
});

it('takes the logout of a tab that it could not hear, with no call', async () => {
  const backend = withCookie();
  const [cached, other] = await twoTabs(page, backend);
  await other.auth.logout();
  page.pending.length = 0;
  await show();
  await show();
  expect(cached.onSessionEnd.mock.calls).toEqual([[{ reason: 'logout' }]]);
  expect(backend.refreshes).toBe(0);
});

it.each([
  ['a page that is shown for the first time', { httpOnly: 'refresh' }, false],
  ['a client that cannot refresh', { httpOnly: 'refresh', refresh: undefined }, true],
  ['tokens that are in no cookie', {}, true],
])('asks nothing for %s', async (_, options: any, persisted) => {
  const onEvent = vi.fn();
  const { auth, backend, onError } = await signedIn(
    { ...options, onEvent },
    createBackend(options),
  );
  onEvent.mockClear();
  await show(persisted);
  expect([backend.seen, onEvent.mock.calls, onError.mock.calls]).toEqual([[], [], []]);
  expect(auth.getState().status).toBe('authenticated');
});
