// Some servers define a global `document`, so that a library made for browsers will load.
import { createStorageStore } from 'axios-auth-client';
import { describe, expect, it, vi } from 'vitest';
import { mapStorage } from '../../stores/places.js';
import { createBackend } from '../../support/backend.js';
import { muteConsole, offline, useFakeTime } from '../../support/client.js';
import { stubPage } from '../../support/page.js';

const SETUPS = {
  createStorageStore: () => ({ store: createStorageStore(mapStorage()) }),
  httpOnly: () => ({ httpOnly: 'refresh' }),
};

/** Node has channels, as a page has, but no global `addEventListener`. */
function stubServer(document) {
  useFakeTime();
  muteConsole('warn');
  const page = stubPage();
  vi.stubGlobal('addEventListener', undefined).stubGlobal('removeEventListener', undefined);
  vi.stubGlobal('document', document).stubGlobal('window', undefined);
  return page;
}

describe.each([
  ['an empty document', () => stubServer({})],
  ['a document with events', () => stubServer(Object.assign(new EventTarget(), { cookie: '' }))],
  [
    'a document, and a window with localStorage',
    () => {
      const page = stubServer({ cookie: '' });
      vi.stubGlobal('window', { localStorage: mapStorage() });
      return page;
    },
  ],
])('two users of a server with %s', (_, stub) => {
  it.each(Object.keys(SETUPS))('share no login and no logout on %s', async (setup) => {
    const page = stub();
    const backend = createBackend();
    const [ann, bob] = [offline(SETUPS[setup](), backend), offline(SETUPS[setup](), backend)];
    await ann.auth.setSession(backend.signIn('ann'));
    await bob.auth.setSession(backend.signIn('bob'));
    await page.deliver();
    await ann.auth.restore();
    expect((await ann.api.get('/me')).data.user).toBe('ann');
    expect(offline(SETUPS[setup](), backend).auth.getState().status).not.toBe('authenticated');

    await bob.auth.logout();
    await page.deliver();
    expect((await ann.api.get('/me')).data.user).toBe('ann');
  });
});

it("keeps one user's logout flag out of a server's stand-in for localStorage", async () => {
  stubServer({ cookie: '' });
  const localStorage = mapStorage();
  vi.stubGlobal('window', { localStorage });
  const { auth, backend } = offline({ httpOnly: 'refresh' });
  await auth.logout();
  await expect(auth.refresh()).rejects.toMatchObject({ code: 'ERR_SESSION_EXPIRED' });
  expect([localStorage.items.size, backend.refreshes]).toEqual([0, 0]);
});

describe("two pages that have Node's globals too, as in Electron", () => {
  it.each(['createStorageStore', 'httpOnly'])('share a login on %s', async (setup) => {
    useFakeTime();
    const [page, backend, options] = [stubPage(), createBackend(), SETUPS[setup]()];
    const [first, second] = [offline(options, backend), offline(options, backend)];
    await first.auth.setSession(backend.signIn('ann'));
    await page.deliver();
    expect((await second.api.get('/me')).data.user).toBe('ann');
  });
});
