// `sessions` has been added, and a browser still brings its sealed cookie.
import { beforeEach, expect, it } from 'vitest';
import { advance, times } from '../support/client.js';
import { finish, replica, useVirtualTime } from './peers-support.js';
import { createFakeSessions } from './sessions-support.js';
import { createSite, moveTo, respondOk, whoAmI } from './site.js';

const EXPIRY = 901_000;

beforeEach(useVirtualTime);

/** The login has made the user an admin, and each refresh makes them a viewer. */
async function moving() {
  const options = { peers: replica(), readReply: ({ role = 'viewer' }) => ({ user: { role } }) };
  const sealed = createSite(options);
  await finish(sealed.logIn({ ...sealed.backend.signIn(), role: 'admin' }));
  const site = moveTo(sealed, { ...options, sessions: createFakeSessions() });
  const send = (respond: any = whoAmI) => site.server.handle(site.request(), respond);
  const storedUser = async () => (await finish(site.state())).user;
  return { sealed, backend: site.backend, send, storedUser };
}

it.each([1, 6])('stores the user that the refresh brings, for %i requests', async (count) => {
  const { backend, send, storedUser } = await moving();
  await advance(EXPIRY);
  await finish(Promise.all(times(count, () => send())));
  expect([await storedUser(), backend.refreshes]).toEqual([{ role: 'viewer' }, 1]);
});

it('stores the user of a refresh that a server without sessions has just made', async () => {
  const { sealed, backend, send, storedUser } = await moving();
  await advance(EXPIRY);
  await finish(sealed.server.handle(sealed.request(), whoAmI));
  await finish(send());
  expect([await storedUser(), backend.refreshes]).toEqual([{ role: 'viewer' }, 1]);
});

it('keeps an edit of the user that one of the requests makes', async () => {
  const { send, storedUser } = await moving();
  const editing = send((auth) => auth.setUser({ role: 'owner' }).then(respondOk));
  await finish(Promise.all([editing, ...times(5, () => send())]));
  expect(await storedUser()).toEqual({ role: 'owner' });
});

it("stores the cookie's own user where no refresh is due", async () => {
  const { backend, send, storedUser } = await moving();
  await finish(Promise.all(times(6, () => send())));
  expect([await storedUser(), backend.refreshes]).toEqual([{ role: 'admin' }, 0]);
});
