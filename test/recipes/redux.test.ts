import { expect, it } from 'vitest';
import { createStore } from '../../examples/recipes/apps/redux.js';
import { createBackend, gate } from '../support/backend.js';
import { failure, muteConsole, offline, signedIn } from '../support/client.js';

it('follows a login, a refresh, a new user and a logout, though Redux freezes what it holds', async () => {
  const options = { readReply: () => ({ user: { name: 'Ann' } }) };
  const { auth, backend, onError } = offline(options, createBackend({ lifetime: 300 }));
  const store = createStore(auth);
  const logIn = () => auth.setSession(backend.signIn());
  const users = [];
  for (const step of [logIn, auth.refresh, () => auth.setUser({ name: 'Anna' }), auth.logout]) {
    await step();
    expect(store.getState().session).toEqual(auth.getState());
    users.push(store.getState().session.user);
  }
  expect(users).toEqual([{ name: 'Ann' }, { name: 'Ann' }, { name: 'Anna' }, undefined]);
  expect(onError).not.toHaveBeenCalled();
});

it("holds a failed refresh as a code, which passes the toolkit's serialisability check", async () => {
  const complaints = muteConsole('error');
  const { auth, backend } = await signedIn();
  const store = createStore(auth);
  backend.on('/refresh', { status: 404 });
  await failure(auth.refresh());
  expect(complaints).not.toHaveBeenCalled();
  expect(store.getState().session.errorCode).toBe('ERR_REFRESH_FAILED');

  // The check is on, and the client's own state fails it.
  store.dispatch({ type: 'other', payload: auth.getState() });
  expect(complaints.mock.calls[0][0]).toMatch(/non-serializable.*payload\.error/);
});

it('restores a session from an HttpOnly cookie', async () => {
  const options = { httpOnly: 'refresh' };
  const { auth, backend } = offline(options, createBackend(options));
  backend.signIn();
  const store = createStore(auth);
  const status = () => store.getState().session.status;
  expect(status()).toBe('loading');
  const settled = gate();
  store.subscribe(() => status() !== 'loading' && settled.open(status()));
  expect(await settled.opened).toBe('authenticated');
});
