// @vitest-environment jsdom
import axios from 'axios';
import { expect, it, vi } from 'vitest';
import { createApp, h, nextTick } from 'vue';
import { useAuth } from '../../examples/recipes/frameworks/vue.js';
import { API, serveMock } from '../msw/serve.js';
import { clientFor } from '../support/client.js';

it('restores on mount, follows the session, and lets go on unmount', async () => {
  const { mock } = serveMock({ httpOnly: 'refresh' });
  mock.signIn();
  const { auth } = clientFor(axios.create({ baseURL: API }), { httpOnly: 'refresh' });
  const node = document.createElement('div');
  let state;
  const app = createApp({
    setup() {
      state = useAuth(auth);
      return () => h('p', state.value.status);
    },
  });
  app.mount(node);
  expect(node.textContent).toBe('loading');
  await vi.waitUntil(() => node.textContent === 'authenticated', 20_000);

  await auth.logout();
  await nextTick();
  expect(node.textContent).toBe('anonymous');

  app.unmount();
  await auth.setSession(mock.signIn());
  expect(state.value.status).toBe('anonymous');
});
