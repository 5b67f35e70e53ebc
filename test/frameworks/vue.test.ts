// @vitest-environment jsdom
import axios from 'axios';
import { expect, it, vi } from 'vitest';
import { createApp, createSSRApp, h, nextTick } from 'vue';
import { renderToString } from 'vue/server-renderer';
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

it.each([
  [undefined, 'loading'],
  [{ status: 'authenticated', isRefreshing: false } as const, 'authenticated'],
])('draws %o on a server, and hydrates with no mismatch', async (initial, status) => {
  const logged = [vi.spyOn(console, 'warn'), vi.spyOn(console, 'error')];
  const appOn = (auth) =>
    createSSRApp({
      setup() {
        const state = useAuth(auth, initial);
        return () => h('p', state.value.status);
      },
    });
  const node = document.createElement('div');
  node.innerHTML = await renderToString(appOn(clientFor(axios.create()).auth));
  expect(node.textContent).toBe(status);

  const release = serveMock({ httpOnly: 'refresh' }).mock.holdRefresh();
  appOn(clientFor(axios.create({ baseURL: API }), { httpOnly: 'refresh' }).auth).mount(node);
  await nextTick();
  expect([node.textContent, logged.flatMap(({ mock }) => mock.calls)]).toEqual([status, []]);
  release();
  await vi.waitUntil(() => node.textContent === 'anonymous', 20_000);
});
