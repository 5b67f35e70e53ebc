import { createMirroredStore, createStorageStore } from 'axios-auth-client';
import { vi } from 'vitest';
import { mapStorage } from '../stores/places.js';
import { createBackend } from '../support/backend.js';
import { advance, offline, useFakeTime } from '../support/client.js';

const later =
  (work) =>
  (...values) =>
    new Promise((resolve) => setTimeout(resolve, 5)).then(() => work(...values));

/** An app with its own copy of the tokens. `load()` starts its new release, as a page load does. */
export function appWithCopy({ isAsync = false, backend = createBackend({ lifetime: 900 }) } = {}) {
  useFakeTime();
  const storage = mapStorage();
  const pace = isAsync ? later : (work) => work;
  const app = {
    backend,
    storage,
    copy: null as any,
    read: vi.fn(() => app.copy),
    write: vi.fn((tokens) => void (app.copy = tokens)),
    stored: () => JSON.parse(storage.items.get('auth.session') ?? 'null'),

    createStore: () =>
      createMirroredStore(
        createStorageStore({
          getItem: pace((key) => storage.getItem(key)),
          setItem: pace((key, value) => storage.setItem(key, value)),
          removeItem: pace((key) => storage.removeItem(key)),
        }),
        { read: pace(() => app.read()), write: pace((tokens) => app.write(tokens)) },
      ),

    load(options = {}) {
      const client = offline({ revoke: '/revoke', store: app.createStore(), ...options }, backend);
      const user = () =>
        finish(
          client.api.get('/me').then(
            ({ data }) => data.user,
            () => 'nobody',
          ),
        );
      return { ...client, user, status: () => client.auth.getState().status };
    },

    /** A page that has loaded, and done what that calls for. */
    async loaded(options = {}) {
      const page = app.load(options);
      await advance(100);
      return page;
    },

    /** What the app's earlier release does. */
    async oldRefresh() {
      const body = JSON.stringify({ refreshToken: app.copy.refreshToken });
      const headers = { 'content-type': 'application/json' };
      const response = await backend.fetch('http://api/refresh', { method: 'POST', body, headers });
      return (app.copy = await response.json());
    },
  };
  return app;
}

/** Lets fake time pass for the work, and for the writes that follow it. */
export async function finish(work) {
  await advance(200);
  return work;
}
