import { AsyncLocalStorage } from 'node:async_hooks';
import { vi } from 'vitest';
import { listing } from '../stores/places.js';
import { createBackend } from '../support/backend.js';
import { advance, offline, useFakeTime } from '../support/client.js';
import { stubPage } from '../support/page.js';
import { createLockTable } from '../tabs/fake-locks.js';

const storageOver = (items) =>
  listing(() => items.keys(), {
    getItem: (key) => items.get(key) ?? null,
    setItem: (key, value) => void items.set(key, value),
    removeItem: (key) => void items.delete(key),
  });

/** A browser whose tabs each have a sessionStorage. They find it by the context of the running code. */
export function stubTabs() {
  useFakeTime();
  const page = stubPage();
  const backend = createBackend();
  const locks = createLockTable();
  const current = new AsyncLocalStorage<any>();

  class Channel extends (BroadcastChannel as any) {
    constructor(name) {
      super(name);
      const tab = current.getStore();
      let listener;
      Object.defineProperty(this, 'onmessage', {
        set: (value) => (listener = value),
        get: () => (event) => {
          tab.heard.push(event.data);
          current.run(tab, listener, event);
        },
      });
    }
  }
  vi.stubGlobal('BroadcastChannel', Channel);
  vi.stubGlobal('navigator', { locks: locks.forTab('any') });
  vi.stubGlobal('window', {
    localStorage: storageOver(page.items),
    get sessionStorage() {
      return current.getStore().storage;
    },
  });
  const listen = globalThis.addEventListener;
  vi.stubGlobal('addEventListener', (type, listener) => {
    const tab = current.getStore();
    if (tab) tab.events.addEventListener(type, listener);
    else listen(type, listener);
  });
  vi.stubGlobal('removeEventListener', (...args) =>
    current.getStore()?.events.removeEventListener(...args),
  );

  /** @param items Its sessionStorage. */
  function open(createStore, items = new Map(), options = {}) {
    const tab: any = { items, storage: storageOver(items), heard: [], events: new EventTarget() };
    const run = (work) => current.run(tab, work);
    const client = run(() =>
      offline({ revoke: '/revoke', store: createStore(), ...options }, backend),
    );
    const { auth, api } = client;
    return Object.assign(tab, client, {
      run,
      login: (user) => run(() => auth.setSession(backend.signIn(user))),
      logout: () => run(auth.logout),
      refresh: () => run(auth.refresh),
      restore: () => run(auth.restore),
      fire: (type) => run(() => tab.events.dispatchEvent(new Event(type))),
      close: () => run(auth.dispose),
      user: () =>
        run(() => api.get('/me')).then(
          ({ data }) => data.user,
          () => 'nobody',
        ),
      duplicate: () => open(createStore, new Map(items), options),
      reload: () => (tab.close(), open(createStore, items, options)),
    });
  }

  /** Delivers messages, and the answers to them. */
  async function settle() {
    do await page.deliver();
    while (page.pending.length);
    await advance();
  }

  return { page, backend, locks, open, settle };
}
