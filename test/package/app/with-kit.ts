// An app's own test, written with the kit and the hooks.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import axios from 'axios';
import { createAuthClient } from 'axios-auth-client';
import { createMockAuthServer } from 'axios-auth-client/msw';
import { useAuth } from 'axios-auth-client/react';
import { useAuth as useAuthInVue } from 'axios-auth-client/vue';
import { JSDOM } from 'jsdom';
import { http, HttpResponse } from 'msw';
import { setupServer } from 'msw/node';
import { act, createElement } from 'react';

const API = 'https://api.example.com';

test('the page follows an expiry and a forced logout', async (t) => {
  const mock = createMockAuthServer({ refreshUrl: `${API}/refresh` });
  const me = http.get(
    `${API}/me`,
    mock.protect(({ claims }) => HttpResponse.json({ user: claims.sub })),
  );
  const server = setupServer(...mock.handlers, me);
  server.listen({ onUnhandledRequest: 'error' });
  t.after(() => server.close());

  const { window } = new JSDOM();
  Object.assign(globalThis, { window, document: window.document, IS_REACT_ACT_ENVIRONMENT: true });
  Object.assign(globalThis, { addEventListener: window.addEventListener.bind(window) });
  if (!('navigator' in globalThis)) Object.assign(globalThis, { navigator: window.navigator });
  const { createRoot } = await import('react-dom/client');

  const api = axios.create({ baseURL: API });
  const auth = createAuthClient(api, { refresh: '/refresh' });
  const Name = (): string => useAuth(auth).claims?.sub ?? 'signed out';
  const page = window.document.createElement('main');
  await auth.setSession(mock.signIn({ sub: 'demo' }));
  await act(async () => createRoot(page).render(createElement(Name)));
  assert.equal(page.textContent, 'demo');
  const inVue = useAuthInVue(auth);
  assert.equal(inVue.value.claims?.sub, 'demo');

  mock.expireAccessTokens();
  await act(async () => assert.equal((await api.get('/me')).data.user, 'demo'));
  assert.equal(mock.refreshCount, 1);

  mock.revokeSessions();
  await act(() => assert.rejects(api.get('/me'), { code: 'ERR_SESSION_EXPIRED' }));
  assert.equal(page.textContent, 'signed out');
  assert.equal(inVue.value.status, 'anonymous');
});
