// @vitest-environment jsdom
import axios from 'axios';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import {
  apiOnAnotherOrigin,
  inLocalStorage,
  restoreFromCookie,
  storeIn,
} from '../../examples/recipes/stores.js';
import { createBackend } from '../support/backend.js';
import { API, clientFor, offline, signedIn } from '../support/client.js';

describe('the HttpOnly recipe', () => {
  async function load(backend) {
    const routes = { '/auth/refresh': '/refresh', '/auth/logout': '/revoke' };
    const adapter = (config) =>
      backend.adapter({ ...config, url: routes[config.url] ?? config.url });
    const auth = await restoreFromCookie(axios.create({ baseURL: API, adapter }));
    onTestFinished(auth.dispose);
    return auth;
  }

  it('finds the user by the cookie, and revokes it at a logout', async () => {
    const backend = createBackend({ httpOnly: 'refresh' });
    backend.signIn();
    const auth = await load(backend);
    expect(auth.getState().status).toBe('authenticated');
    expect((await auth.axios.get('/me')).data.user).toBe('first');
    await auth.logout();
    expect(backend.revoked).toEqual(['secret-refresh-2']);
  });

  it('finds a visitor where there is no cookie', async () => {
    const auth = await load(createBackend({ httpOnly: 'refresh' }));
    expect(auth.getState().status).toBe('anonymous');
  });
});

it('echoes the XSRF cookie to an API on another origin, in the refresh and the revocation too', async () => {
  document.cookie = 'XSRF-TOKEN=proof';
  onTestFinished(() => void (document.cookie = 'XSRF-TOKEN=; Max-Age=0'));
  const backend = createBackend({ httpOnly: 'refresh' });
  const api = apiOnAnotherOrigin();
  Object.assign(api.defaults, { adapter: 'fetch', env: { fetch: backend.fetch } });
  const { auth } = clientFor(api, { httpOnly: 'refresh', revoke: '/revoke' });
  backend.signIn();
  await api.post('/notes');
  await auth.logout();
  expect(backend.seen.map(({ path, headers }) => [path, headers['x-xsrf-token']])).toEqual([
    ['/refresh', 'proof'],
    ['/notes', 'proof'],
    ['/revoke', 'proof'],
  ]);
});

it("keeps a session in the app's own store through a refresh and a reload, until a logout", async () => {
  const rows = new Map();
  const database = {
    get: async (key) => structuredClone(rows.get(key)),
    put: async (key, value) => rows.set(key, structuredClone(value)),
    delete: async (key) => rows.delete(key),
  };
  const { auth: first, backend } = await signedIn({ store: storeIn(database) });
  await first.refresh();
  first.dispose();

  const { api, auth } = offline({ store: storeIn(database) }, backend);
  expect([(await api.get('/me')).data.user, backend.refreshes]).toEqual(['first', 1]);
  await auth.logout();
  expect([rows.size, await storeIn(database).get()]).toEqual([0, null]);
});

it('keeps a session in localStorage across a reload, and tells of its end', async () => {
  const backend = createBackend();
  const showLogin = vi.fn();
  const load = () =>
    inLocalStorage(axios.create({ baseURL: API, adapter: backend.adapter }), showLogin);
  const before = load();
  await before.setSession(backend.signIn());
  before.dispose();

  const auth = load();
  onTestFinished(auth.dispose);
  expect(Object.keys(localStorage)).toContain('shop.session');
  expect((await auth.axios.get('/me')).data.user).toBe('first');
  await auth.logout();
  expect(showLogin).toHaveBeenCalledOnce();
});
