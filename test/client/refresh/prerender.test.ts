// A prerendered page may be thrown away, with any token that it has got.
import { expect, it, vi } from 'vitest';
import { advance, signedIn, useFakeTime, watch } from '../../support/client.js';

it('spends no refresh token until the page is shown', async () => {
  useFakeTime();
  const { auth, backend } = await signedIn();
  const page = Object.assign(new EventTarget(), { prerendering: true });
  vi.stubGlobal('document', page);
  const refreshing = watch(auth.refresh());
  await advance(60_000);
  expect([refreshing.settled, backend.refreshes]).toEqual([false, 0]);
  page.prerendering = false;
  page.dispatchEvent(new Event('prerenderingchange'));
  await advance(100);
  expect([refreshing, backend.refreshes]).toEqual([{ settled: true, value: undefined }, 1]);
});
