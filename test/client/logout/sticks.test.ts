import { beforeEach, describe, expect, it } from 'vitest';
import { createBackend } from '../../support/backend.js';
import { advance, failure, signedIn, useFakeTime, watch } from '../../support/client.js';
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

  it('is repeated as soon as the device is online', async () => {
    const { auth, backend } = await signedIn(REVOKE);
    const mend = backend.on('/revoke', 'drop');
    await auth.logout();
    mend();
    page.fire('online');
    await advance();
    expect(backend.revoked).toHaveLength(1);
  });

  it('is repeated though the device came online during the call', async () => {
    const { auth, backend } = await signedIn(REVOKE);
    const call = backend.hold('/revoke');
    watch(auth.logout());
    await call.arrived;
    page.fire('online');
    call.release('drop');
    await advance(1000);
    expect(backend.calls('/revoke')).toHaveLength(2);
  });

  it('is repeated after a call that hangs', async () => {
    const { auth, backend } = await signedIn(REVOKE);
    backend.once('/revoke', () => new Promise(() => {}));
    watch(auth.logout());
    await advance(HOUR);
    expect(backend.revoked).toHaveLength(1);
  });

  it("is repeated though another tab's logout is heard meanwhile", async () => {
    const backend = createBackend();
    const [first, second] = await twoTabs(page, backend, REVOKE);
    backend.on('/revoke', 'drop');
    await Promise.all([first.auth.logout(), second.auth.logout()]);
    await page.deliver();
    expect(backend.calls('/revoke')).toHaveLength(2);
    await advance(1000);
    expect(backend.calls('/revoke')).toHaveLength(4);
  });

  it('is sent once by a client that was disposed before', async () => {
    const { auth, backend } = await signedIn(REVOKE);
    backend.on('/revoke', 'drop');
    auth.dispose();
    await auth.logout();
    await advance(HOUR);
    expect(backend.calls('/revoke')).toHaveLength(1);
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

it("refuses refresh() after another tab's logout, even before the flag can be seen", async () => {
  const backend = createBackend({ httpOnly: 'refresh' });
  const [first, second] = await twoTabs(page, backend);
  await first.auth.logout();
  page.items.delete('auth.signedOut:https://api.example.com');
  await page.deliver();
  expect((await failure(second.auth.refresh())).code).toBe('ERR_SESSION_EXPIRED');
  expect([backend.refreshes, second.auth.peekIdToken()]).toEqual([0, undefined]);
});

it('revokes the access token that a refresh in flight brings with no refresh token', async () => {
  const { auth, backend } = await signedIn(REVOKE);
  const call = backend.hold('/refresh');
  watch(auth.refresh());
  await call.arrived;
  const loggingOut = auth.logout();
  call.release({ body: { accessToken: 'newest' } });
  await loggingOut;
  expect(backend.calls('/revoke')[0].headers.authorization).toBe('Bearer newest');
});
