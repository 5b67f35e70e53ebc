// @vitest-environment jsdom
import { act, cleanup, render, screen } from '@testing-library/react';
import axios from 'axios';
import { StrictMode } from 'react';
import { createMemoryRouter, RouterProvider } from 'react-router';
import { afterEach, expect, it } from 'vitest';
import { SignedIn, SignedOut } from '../../examples/recipes/frameworks/protected-route.js';
import { API, serveMock } from '../msw/serve.js';
import { clientFor, failure } from '../support/client.js';

afterEach(() => {
  cleanup();
  sessionStorage.clear();
});

const shown = (text) => screen.findByText(text, {}, { timeout: 20_000 });

function open(url, options = {}) {
  const { api, auth } = clientFor(axios.create({ baseURL: API }), options);
  const routes = [
    { element: <SignedOut auth={auth} />, children: [{ path: '/login', element: 'Login' }] },
    {
      element: <SignedIn auth={auth} />,
      children: [
        { path: '/', element: 'Home' },
        { path: '/notes', element: 'Notes' },
      ],
    },
  ];
  const router = createMemoryRouter(routes, { initialEntries: [url] });
  render(<RouterProvider router={router} />, { wrapper: StrictMode });
  return { api, auth, router };
}

it('sends a visitor to the login and back, and there again when the session ends', async () => {
  const { mock } = serveMock();
  const { api, auth, router } = open('/notes?page=2#top');
  await shown('Login');
  await act(() => auth.setSession(mock.signIn()));
  await shown('Notes');
  expect(router.state.location).toMatchObject({ search: '?page=2', hash: '#top' });

  mock.revokeSessions();
  await act(() => failure(api.get('/me')));
  await shown('Login');
  expect(router.state.historyAction).toBe('REPLACE');
  await shown('Your session has expired.');
});

it('says nothing after a logout, and sends the next user home', async () => {
  const { mock } = serveMock();
  const { auth } = open('/notes');
  await act(() => auth.setSession(mock.signIn()));
  await shown('Notes');
  await act(auth.logout);
  expect(document.body.textContent).toBe('Login');
  await act(() => auth.setSession(mock.signIn()));
  await shown('Home');
});

it('goes home after a login that no redirect led to', async () => {
  const { mock } = serveMock();
  const { auth, router } = open('/login');
  await act(() => auth.setSession(mock.signIn()));
  await shown('Home');
  expect(router.state.location.pathname).toBe('/');
});

it.each([
  ['/notes', 'Notes'],
  ['/login', 'Home'],
])('stays on %s while a cookie is being tried', async (url, page) => {
  const { mock } = serveMock({ httpOnly: 'refresh' });
  mock.signIn();
  const release = mock.holdRefresh();
  const { router } = open(url, { httpOnly: 'refresh' });
  await shown('Loading…');
  expect(router.state.location.pathname).toBe(url);
  release();
  await shown(page);
  expect(mock.refreshCount).toBe(1);
});

it.each(['/notes', '/login'])('says on %s that the server cannot be reached', async (url) => {
  const { mock } = serveMock({ httpOnly: 'refresh' });
  mock.failRefresh(503);
  const { router } = open(url, { httpOnly: 'refresh' });
  await shown('Reconnecting…');
  expect(router.state.location.pathname).toBe(url);
});
