import { beforeEach, expect, it, vi } from 'vitest';
import { createSecureStore } from '../../examples/recipes/frameworks/expo.js';
import { createBackend } from '../support/backend.js';
import { offline } from '../support/client.js';

const [WHEN_UNLOCKED, AFTER_FIRST_UNLOCK_THIS_DEVICE_ONLY] = [0, 1];
const MAX_BYTES = 2048;

/** A stand-in for expo-secure-store on an iPhone that refuses a large value, and can be locked. */
function createPhone() {
  const items = new Map<string, { value: string; access: number }>();
  const backend = createBackend({ lifetime: 300 });
  const phone = { items, backend, launch, isLocked: false };
  let running;

  function check(key, access = items.get(key)?.access) {
    if (!/^[\w.-]+$/.test(key)) throw new Error('Invalid key.');
    if (phone.isLocked && access === WHEN_UNLOCKED) throw new Error('The device is locked.');
  }

  const SecureStore = {
    AFTER_FIRST_UNLOCK_THIS_DEVICE_ONLY,
    async getItemAsync(key) {
      check(key);
      return items.get(key)?.value ?? null;
    },
    async setItemAsync(key, value, { keychainAccessible = WHEN_UNLOCKED } = {}) {
      // An item keeps the access that it was made with.
      const access = items.get(key)?.access ?? keychainAccessible;
      check(key, access);
      if (Buffer.byteLength(value) > MAX_BYTES) throw new Error('The value is too large.');
      items.set(key, { value, access });
    },
    async deleteItemAsync(key) {
      check(key);
      items.delete(key);
    },
  };

  /** Starts the app anew. */
  function launch() {
    running?.auth.dispose();
    return (running = offline({ store: createSecureStore(SecureStore) }, backend));
  }

  return phone;
}

beforeEach(() => {
  vi.stubGlobal('window', globalThis);
  vi.stubGlobal('BroadcastChannel', undefined);
});

it.each([
  ['unlocked', false],
  ['locked', true],
])(
  'keeps each rotated token across restarts until a logout, on a phone that is %s',
  async (_, isLocked) => {
    const phone = createPhone();
    const { backend, launch, items } = phone;
    await launch().auth.setSession(backend.signIn('ann'));
    phone.isLocked = isLocked;

    for (const refreshes of [1, 2]) {
      backend.expire();
      const { api, onError } = launch();
      expect((await api.get('/me')).data.user).toBe('ann');
      expect([backend.refreshes, backend.reuses, onError.mock.calls]).toEqual([refreshes, 0, []]);
    }

    await launch().auth.logout();
    expect(items.size).toBe(0);
  },
);

it('reports a session that is too large, and keeps it until the app closes', async () => {
  const { backend, launch } = createPhone();
  const { api, auth, onError } = launch();
  await auth.setSession(backend.signIn('a'.repeat(MAX_BYTES)));
  expect(onError.mock.calls[0][0].code).toBe('ERR_STORE_FAILED');
  expect((await api.get('/me')).status).toBe(200);
  expect((await launch().auth.restore()).status).toBe('anonymous');
});
