// A storage that fails for a while, as a keychain does while the device is locked.
import { createStorageStore } from 'axios-auth-client';
import { describe, expect, it, vi } from 'vitest';
import { createBackend } from '../support/backend.js';
import { advance, offline, useFakeTime } from '../support/client.js';
import { mapStorage } from './places.js';

describe.each(['throws', 'rejects'])('a storage that %s while it is locked', (how) => {
  /** Ann is signed in and stored. `start()` gives a client, as at a start of the app. */
  async function device() {
    useFakeTime();
    const [backend, storage] = [createBackend(), mapStorage()];
    const keychain = { locked: [] as string[], calls: 0 };
    const method = (name) => {
      function call(...args) {
        keychain.calls++;
        if (keychain.locked.includes(name)) throw new Error('The keychain is locked.');
        return storage[name](...args);
      }
      return [name, how === 'throws' ? call : async (...args) => call(...args)];
    };
    const names = ['getItem', 'setItem', 'removeItem'];
    const guarded = Object.fromEntries(names.map(method));
    async function start(on = guarded) {
      const client = offline({ store: createStorageStore(on) }, backend);
      await advance();
      return client;
    }
    const app = await start();
    await app.auth.setSession(backend.signIn('ann'));
    await advance(60_000);
    return {
      backend,
      keychain,
      app,
      start,
      /** Another process, to which the storage is open. */
      startOther: () => start(storage),
      lock: (methods = names) => void (keychain.locked = methods),
      unlock: () => void (keychain.locked = []),
      /** Who the next start finds, by the stored refresh token. */
      async userAtRestart() {
        const { api, auth } = await start(storage);
        backend.expire();
        if (auth.getState().status === 'anonymous') return 'nobody';
        return api.get('/me').then(
          ({ data }) => data.user,
          ({ code }) => code,
        );
      },
    };
  }

  describe('during a refresh', () => {
    it.each([
      ['a request', ({ api }) => api.get('/me')],
      ['getAccessToken', ({ auth }) => auth.getAccessToken()],
    ])('gets the new token at %s, hours later', async (_, use) => {
      const { app, lock, unlock, userAtRestart } = await device();
      lock();
      await app.auth.refresh();
      await advance(3 * 3_600_000);
      unlock();
      await use(app);
      await advance();
      app.auth.dispose();
      expect(await userAtRestart()).toBe('ann');
      expect(app.onError.mock.calls).toMatchObject([[{ code: 'ERR_STORE_FAILED' }]]);
    });

    it.each([[['setItem']], [['setItem', 'removeItem']], [undefined]])(
      'gets it with no use of the client, where %j failed',
      async (methods) => {
        const { app, lock, unlock, userAtRestart } = await device();
        lock(methods);
        await app.auth.refresh();
        unlock();
        await advance(10_000);
        expect(app.auth.getState().status).toBe('authenticated');
        app.auth.dispose();
        expect(await userAtRestart()).toBe('ann');
      },
    );

    it('gets the newest of several tokens', async () => {
      const { app, lock, unlock, userAtRestart } = await device();
      lock();
      for (let round = 0; round < 3; round++) await app.auth.refresh();
      unlock();
      await advance(60_000);
      expect(await userAtRestart()).toBe('ann');
    });

    it('does not get it after a logout', async () => {
      const { app, lock, unlock, userAtRestart } = await device();
      lock();
      await app.auth.refresh();
      unlock();
      await app.auth.logout();
      await advance(60_000);
      expect(await userAtRestart()).toBe('nobody');
    });

    it('is asked about once a second, however many requests there are', async () => {
      const { app, keychain, lock } = await device();
      lock();
      await app.auth.refresh();
      keychain.calls = 0;
      for (let request = 0; request < 500; request++) {
        await app.api.get('/me');
        await advance(20);
      }
      // Ten seconds, and each attempt may read, write and remove.
      expect(keychain.calls).toBeLessThanOrEqual(3 * 15);
    });

    it('is tried five times by an idle client, each after twice the wait', async () => {
      const { app, keychain, lock } = await device();
      lock(['setItem']);
      await app.auth.refresh();
      const triedAt = [];
      for (let second = 1; second <= 100; second++) {
        keychain.calls = 0;
        await advance(1000);
        if (keychain.calls) triedAt.push(second);
      }
      expect(triedAt).toEqual([1, 3, 7, 15, 31]);
    });

    it('is left alone by an idle client in the end', async () => {
      const { app, lock } = await device();
      lock();
      await app.auth.refresh();
      await advance(3_600_000);
      expect(vi.getTimerCount()).toBe(0);
    });

    it('is left alone by a client that was disposed of', async () => {
      const { app, keychain, lock } = await device();
      lock();
      await app.auth.refresh();
      app.auth.dispose();
      keychain.calls = 0;
      await advance(60_000);
      expect(keychain.calls).toBe(0);
    });
  });

  it('has the session removed after a logout that it missed', async () => {
    const { app, lock, unlock, userAtRestart } = await device();
    lock();
    await app.auth.logout();
    unlock();
    await advance(10_000);
    expect(app.auth.getState().status).toBe('anonymous');
    expect(await userAtRestart()).toBe('nobody');
  });

  it('gets a login that it missed', async () => {
    const { app, backend, lock, unlock, userAtRestart } = await device();
    lock();
    await app.auth.setSession(backend.signIn('bob'));
    unlock();
    await advance(10_000);
    expect(await userAtRestart()).toBe('bob');
  });

  it.each(['refresh', 'logout'])(
    "keeps another client's later login when a missed %s is made up for",
    async (action) => {
      const { app, backend, lock, unlock, startOther, userAtRestart } = await device();
      lock();
      await app.auth[action]();
      await advance(100);
      await (await startOther()).auth.setSession(backend.signIn('bob'));
      unlock();
      await advance(60_000);
      expect(await userAtRestart()).toBe('bob');
    },
  );

  describe('at the start', () => {
    async function lockedStart() {
      const phone = await device();
      phone.app.auth.dispose();
      phone.lock();
      const app = await phone.start();
      expect(app.auth.getState().status).toBe('anonymous');
      return { ...phone, app };
    }

    it('is read again with no use of the client', async () => {
      const { app, unlock } = await lockedStart();
      unlock();
      await advance(10_000);
      expect(app.auth.getState().status).toBe('authenticated');
    });

    it.each([
      ['a request', async ({ api }) => (await api.get('/me')).data.user, 'ann'],
      ['getAccessToken', ({ auth }) => auth.getAccessToken(), 'secret-access-1'],
    ])('is read again for %s, hours later', async (_, use, expected) => {
      const { app, unlock } = await lockedStart();
      await advance(3 * 3_600_000);
      unlock();
      expect(await use(app)).toBe(expected);
    });

    it('does not undo a login that came meanwhile', async () => {
      const { app, backend, unlock, userAtRestart } = await lockedStart();
      await app.auth.setSession(backend.signIn('bob'));
      unlock();
      await advance(60_000);
      expect((await app.api.get('/me')).data.user).toBe('bob');
      expect(await userAtRestart()).toBe('bob');
    });

    it('does not undo a logout that came meanwhile', async () => {
      const { app, unlock, userAtRestart } = await lockedStart();
      await app.auth.logout();
      unlock();
      await advance(60_000);
      expect([app.auth.getState().status, await userAtRestart()]).toEqual(['anonymous', 'nobody']);
    });
  });

  it('is not asked again while it works', async () => {
    const { app, keychain } = await device();
    await advance();
    keychain.calls = 0;
    for (let round = 0; round < 3; round++) {
      await advance(5000);
      await app.api.get('/me');
    }
    expect(keychain.calls).toBe(0);
  });
});
