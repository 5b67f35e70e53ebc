import { beforeEach, expect, it } from 'vitest';
import { createBackend } from '../support/backend.js';
import { useFakeTime } from '../support/client.js';
import { stubPage } from '../support/page.js';
import { twoTabs } from '../support/tabs.js';

let page, backend, one, other;
beforeEach(async () => {
  useFakeTime();
  page = stubPage();
  backend = createBackend();
  [one, other] = await twoTabs(page, backend, { revoke: '/revoke' });
});

it('only the newest token is revoked, though each tab has refreshed', async () => {
  for (const act of [one.auth.refresh, other.auth.refresh, one.auth.logout]) {
    await act();
    await page.deliver();
  }
  expect(backend.revoked).toEqual(['secret-refresh-3']);
});

it('a tab that hears late revokes its token, however often the next user has refreshed', async () => {
  backend.once('/revoke', { status: 503 });
  await one.auth.logout();
  const news = page.pending.splice(0);
  await other.auth.refresh();
  await other.auth.setSession(backend.signIn('second'));
  await other.auth.refresh();
  await other.auth.refresh();
  await page.deliver(news);
  expect(backend.revoked).toEqual(['secret-refresh-2']);
});
