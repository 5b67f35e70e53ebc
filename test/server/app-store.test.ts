// The ways in which Keyv and other stores hide a failure.
import { EventEmitter } from 'node:events';
import Keyv from 'keyv';
import { expect, it } from 'vitest';
import { appStoreOf } from '../../src/server/sessions/app-store.js';

/** A Keyv whose store fails as `how` says, in the methods that `failing` names. */
function keyvThat(how: 'emits' | 'throws') {
  const [entries, failing] = [new Map(), new Set()];
  const adapter: any = Object.assign(new EventEmitter(), { opts: {}, clear() {} });
  for (const name of ['get', 'set', 'delete']) {
    adapter[name] = async (key, value) => {
      if (!failing.has(name)) return entries[name](key, value);
      if (how === 'throws') throw new Error('down');
      adapter.emit('error', new Error('down'));
      return name === 'delete' ? false : undefined;
    };
  }
  return { store: appStoreOf(new Keyv(adapter)), adapter, failing };
}

it.each(['emits', 'throws'] as const)('fails aloud where a Keyv store %s', async (how) => {
  const { store, failing } = keyvThat(how);
  await store.set('key', 'old', 60_000);
  failing.add('set').add('delete');
  await expect(store.set('key', 'new', 60_000)).rejects.toThrow(/Keyv emitted|set gave false/);
  await expect(store.delete('key')).rejects.toThrow('delete gave false');
  expect(await store.get('key')).toBe('old');
  failing.add('get');
  await expect(store.get('key')).rejects.toThrow(/Keyv emitted|down/);

  failing.clear();
  await store.delete('key');
  await store.delete('key');
  expect(await store.get('key')).toBeUndefined();
});

it("takes another call's error for no failure of a write that has landed", async () => {
  const { store, adapter } = keyvThat('emits');
  const writing = store.set('key', 'value', 60_000);
  adapter.emit('error', new Error('another key'));
  await writing;
  expect(await store.get('key')).toBe('value');
});

it('refuses a value that is no string', async () => {
  const store = appStoreOf({ get: () => ({}), set() {}, delete() {} } as any);
  await expect(store.get('key')).rejects.toThrow('other than a string');
});
