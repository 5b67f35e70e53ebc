import { beforeEach, describe, expect, it } from 'vitest';
import { createBackend } from '../../support/backend.js';
import { advance, signedIn, useFakeTime, watch } from '../../support/client.js';
import { stubPage } from '../../support/page.js';
import { twoTabs } from '../../support/tabs.js';

const HOUR = 3_600_000;
const REVOKE = { revoke: '/revoke' };
let page;

beforeEach(() => {
  useFakeTime();
  page = stubPage();
});

describe('a revocation', () => {
  it('that meets an outage is repeated with growing pauses, and reported once', async () => {
    const { auth, backend, onError } = await signedIn(REVOKE);
    const mend = backend.on('/revoke', { status: 503 });
    await auth.logout();
    await advance(HOUR);
    expect(backend.calls('/revoke').length).toBeLessThan(25);
    mend();
    page.fire('online');
    await advance(HOUR);
    expect([backend.revoked.length, onError.mock.calls.length]).toEqual([1, 1]);
  });

  it.each([
    ['an answer of 404', { status: 404 }, () => {}],
    ['dispose()', 'drop', ({ auth }) => auth.dispose()],
    ['a login', 'drop', ({ auth, backend }) => auth.setSession(backend.signIn('second'))],
    ['the end of the page', 'drop', () => page.fire('pagehide')],
  ])('is not repeated after %s', async (_, answer, then) => {
    const client = await signedIn(REVOKE);
    client.backend.on('/revoke', answer);
    await client.auth.logout();
    await then(client);
    await advance(HOUR);
    expect(client.backend.calls('/revoke')).toHaveLength(1);
  });

  it('that waits for a refresh is sent as the page goes', async () => {
    const { auth, backend } = await signedIn(REVOKE);
    const call = backend.hold('/refresh');
    watch(auth.refresh());
    await call.arrived;
    watch(auth.logout());
    await advance();
    expect(backend.revoked).toEqual([]);
    page.fire('pagehide');
    await advance();
    expect(backend.revoked).toEqual(['secret-refresh-1']);
  });
});

it('puts the flag back that a handler has cleared, and still revokes', async () => {
  const backend = createBackend({ httpOnly: 'refresh' });
  const [{ auth }] = await twoTabs(page, backend, {
    ...REVOKE,
    onSessionEnd: () => page.items.clear(),
  });
  const mend = backend.on('/revoke', 'drop');
  await auth.logout();
  await page.deliver();
  expect(page.items.get('auth.signedOut:https://api.example.com')).toBe('1');
  mend();
  await advance(1000);
  expect(backend.revoked).toHaveLength(1);
});
