// @vitest-environment jsdom
import { act, cleanup, renderHook } from '@testing-library/react';
import { afterEach, expect, it } from 'vitest';
import { createStores } from '../../examples/recipes/apps/zustand.js';
import { createBackend, gate } from '../support/backend.js';
import { offline } from '../support/client.js';

afterEach(cleanup);

it('renders a selected user at login and logout, and not at a refresh', async () => {
  const { auth, backend } = offline({ readReply: () => ({ user: { name: 'Ann' } }) });
  const { useSession } = createStores(auth);
  const rendered = [];
  renderHook(() => rendered.push(useSession((state) => state.user)));
  await act(() => auth.setSession(backend.signIn()));
  await act(auth.refresh);
  await act(auth.logout);
  expect(rendered).toEqual([undefined, { name: 'Ann' }, undefined]);
});

it("keeps a visitor's cart at login and refresh, and empties it when a user leaves", async () => {
  const { auth, backend } = offline();
  const { useCart } = createStores(auth);
  const logIn = () => auth.setSession(backend.signIn());
  const counts = [];
  for (const step of [logIn, auth.refresh, logIn, auth.logout]) {
    useCart.setState({ items: ['book'] });
    await step();
    counts.push(useCart.getState().items.length);
  }
  expect(counts).toEqual([1, 1, 0, 0]);
});

it('restores a session from an HttpOnly cookie', async () => {
  const options = { httpOnly: 'refresh' };
  const { auth, backend } = offline(options, createBackend(options));
  backend.signIn();
  const { useSession } = createStores(auth);
  expect(useSession.getState().status).toBe('loading');
  const settled = gate();
  useSession.subscribe(({ status }) => status !== 'loading' && settled.open(status));
  expect(await settled.opened).toBe('authenticated');
});
