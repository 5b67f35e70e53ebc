import { beforeEach, expect, it } from 'vitest';
import { createBackend } from '../support/backend.js';
import { advance, failure, useFakeTime } from '../support/client.js';
import { stubPage } from '../support/page.js';
import { openTab, twoTabs } from '../support/tabs.js';

const KEY = 'auth.session';
let page, backend, one, other;

beforeEach(async () => {
  useFakeTime();
  page = stubPage();
  backend = createBackend();
  [one, other] = await twoTabs(page, backend);
  await advance(5000);
});

it('a refusal in one tab signs out the others, with no call of their own', async () => {
  backend.revokeAll();
  await failure(one.auth.refresh());
  await page.deliver();
  expect([other.auth.getState().status, backend.refreshes]).toEqual(['anonymous', 1]);
  expect(other.onSessionEnd.mock.calls).toMatchObject([[{ reason: 'expired' }]]);
});

it('a record that a tab already has gets no answer', async () => {
  await one.auth.refresh();
  const news = page.pending.splice(0);
  await page.deliver([...news, ...news]);
  expect(page.pending).toEqual([]);
});

it('a tab that missed a login and stores its old session is put right', async () => {
  const old = page.items.get(KEY);
  await one.auth.setSession(backend.signIn('second'));
  page.pending.length = 0;
  page.items.set(KEY, old);
  await other.auth.refresh();
  await page.deliver();
  expect((await openTab(backend).api.get('/me')).data.user).toBe('second');
  await page.deliver();
  expect((await other.api.get('/me')).data.user).toBe('second');
});

it('the answer to an old broadcast does not put a spent token back in the store', async () => {
  const old = JSON.parse(page.items.get(KEY));
  await one.auth.refresh();
  await page.deliver();
  await one.auth.refresh();
  one.auth.dispose();
  page.tell(old);
  await advance();
  await openTab(backend).auth.refresh();
  expect(backend.reuses).toBe(0);
});

it('a record that vanishes just after the broadcast of its successor is no logout', async () => {
  const old = page.items.get(KEY);
  await one.auth.refresh();
  // The write failed, and the removal of the old record is slower to arrive than the broadcast.
  page.items.set(KEY, old);
  await page.deliver();
  page.fire('focus');
  await advance(500);
  page.items.delete(KEY);
  one.auth.dispose();
  page.fire('focus');
  await advance(5000);
  expect(await other.auth.getAccessToken()).toBe('secret-access-2');
});

it("a newer version's broadcast is reported at once, and ends no session", async () => {
  page.items.set(KEY, '{"version":2}');
  page.tell({ version: 2 });
  await advance();
  expect([other.auth.getState().status, other.onError.mock.calls]).toMatchObject([
    'authenticated',
    [[{ code: 'ERR_STORE_FAILED', message: expect.stringContaining('newer version') }]],
  ]);
});
