import { expect, it } from 'vitest';
import { sessionSwitches } from '../../examples/recipes/apps/switch-session.js';
import { gate } from '../support/backend.js';
import { failure, signedIn } from '../support/client.js';

async function setUp() {
  const client = await signedIn();
  const { api, auth, backend } = client;
  /** A route that gives one user, and nobody else, the tokens of another. */
  const swap = (path, from, to) =>
    backend.on(path, (_, next) => {
      const answer = next();
      if (answer.status) return answer;
      return answer.body.user === from ? { body: backend.signIn(to) } : { status: 403 };
    });
  swap('/users/bob/impersonate', 'first', 'bob');
  swap('/impersonation/stop', 'bob', 'first');
  swap('/tenants/acme/switch', 'first', 'first@acme');
  swap('/tenants/rival/switch', 'somebody else', '');
  const whoAmI = async () => (await api.get('/me')).data.user;
  return { ...client, ...sessionSwitches(auth), whoAmI };
}

it('impersonates and comes back, across expiries, as three sessions and no end', async () => {
  const { auth, backend, impersonate, stopImpersonating, whoAmI, onSessionEnd } = await setUp();
  const ids = new Set();
  auth.subscribe(({ sessionId }) => ids.add(sessionId));
  await impersonate('bob');
  backend.expire();
  expect(await whoAmI()).toBe('bob');
  backend.expire();
  await stopImpersonating();
  backend.expire();
  expect([await whoAmI(), ids.size, backend.reuses]).toEqual(['first', 3, 0]);
  expect(onSessionEnd).not.toHaveBeenCalled();
});

it('does not undo a logout', async () => {
  const { auth, backend, impersonate } = await setUp();
  const held = backend.hold('/users/bob/impersonate');
  const switching = failure(impersonate('bob'));
  await held.arrived;
  await auth.logout();
  held.release({ body: backend.signIn('bob') });
  expect((await switching).message).toBe('The session has changed.');
  expect(auth.getState().status).toBe('anonymous');
});

it("switches tenant while a refresh is out, and never replays the old tenant's request", async () => {
  const { api, auth, backend, switchTenant, whoAmI } = await setUp();
  const refusal = gate();
  backend.once('/orders', () => refusal.opened);
  const order = failure(api.post('/orders'));
  const held = backend.hold('/refresh');
  const refreshing = failure(auth.refresh());
  await held.arrived;

  await switchTenant('acme');
  held.release();
  refusal.open({ status: 401 });
  for (const error of [await order, await refreshing]) {
    expect(error.code).toBe('ERR_SESSION_CHANGED');
  }
  expect([await whoAmI(), backend.calls('/orders').length]).toEqual(['first@acme', 1]);
});

it('leaves the session as it is when the server forbids the switch', async () => {
  const { auth, switchTenant, whoAmI } = await setUp();
  const before = auth.getState();
  expect((await failure(switchTenant('rival'))).response.status).toBe(403);
  expect(auth.getState()).toBe(before);
  expect(await whoAmI()).toBe('first');
});
