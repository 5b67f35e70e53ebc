import { beforeEach, expect, it, vi } from 'vitest';
import { createBackend, gate } from '../../support/backend.js';
import { advance, failure, offline, signedIn, useFakeTime, watch } from '../../support/client.js';
import { stubPage } from '../../support/page.js';

beforeEach(useFakeTime);

it("getAccessToken() does not give the next user's token to a call from just before", async () => {
  const { auth, backend } = await signedIn();
  const token = failure(auth.getAccessToken());
  await auth.setSession(backend.signIn('second'));
  expect((await token).code).toBe('ERR_SESSION_CHANGED');
});

it("logout() waits for the next user's revocation, though the last user's has ended", async () => {
  const { auth, backend } = await signedIn({ revoke: '/revoke' });
  const first = backend.hold('/revoke');
  watch(auth.logout());
  await first.arrived;
  await auth.setSession(backend.signIn('second'));
  const second = backend.hold('/revoke');
  watch(auth.logout());
  await second.arrived;
  first.release();
  await advance();

  const again = watch(auth.logout());
  await advance();
  expect(again.settled).toBe(false);
  second.release();
  await advance();
  expect(again.settled).toBe(true);
});

it("the last user's late revocation does not let a reload undo the next user's logout", async () => {
  stubPage();
  const backend = createBackend({ httpOnly: 'both' });
  const late = gate();
  const revoke = vi.fn().mockReturnValueOnce(late.opened).mockRejectedValue(new Error('Offline'));
  const load = () => offline({ httpOnly: 'both', revoke }, backend).auth;
  const auth = load();
  await auth.setSession(backend.signIn());
  watch(auth.logout());
  await advance();
  await auth.setSession(backend.signIn('second'));
  await auth.logout();
  late.open();
  await advance();
  expect((await load().restore()).status).toBe('anonymous');
});

it.each(['another', 'its own'])(
  "a slow restore cannot put the last user's cookie back after a logout in %s tab",
  async (where) => {
    const page = stubPage();
    const backend = createBackend({ httpOnly: 'both' });
    const refresh = vi.fn<any>(() => new Promise(() => {}));
    const [one, slow] = [{}, { refresh }].map(
      (options) => offline({ httpOnly: 'both', ...options }, backend).auth,
    );
    watch(slow.restore());
    await advance();
    await one.setSession(backend.signIn());
    await page.deliver();

    await (where === 'another' ? one : slow).logout();
    await page.deliver();
    await one.setSession(backend.signIn('second'));
    await page.deliver();
    expect((refresh.mock.calls[0] as any)[0].signal.aborted).toBe(true);
  },
);
