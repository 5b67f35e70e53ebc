// @vitest-environment jsdom
import {
  createLocalStorageStore,
  createMemoryStore,
  createSessionStorageStore,
  createStorageStore,
} from 'axios-auth-client';
import { beforeEach, describe, expect, it, vi } from 'vitest';
import { signedIn } from '../support/client.js';
import { record } from './contract.js';
import { asyncStorage, emptyThePage, mapStorage } from './places.js';

beforeEach(emptyThePage);

const block = (name) =>
  vi.spyOn(window, name, 'get').mockImplementation(() => {
    throw new DOMException('Denied', 'SecurityError');
  });

describe.each([
  ['localStorage', createLocalStorageStore, 'sessionStorage'],
  ['sessionStorage', createSessionStorageStore, 'localStorage'],
] as const)('the %s store', (name, create, other) => {
  it('writes one JSON text under auth.session, in that storage alone', () => {
    create().set(record());
    expect({ ...window[name] }).toEqual({ 'auth.session': JSON.stringify(record()) });
    expect(window[other]).toHaveLength(0);
  });

  it('removes only its own key', () => {
    window[name].setItem('auth.session', 'kept');
    const store = create({ key: 'mine' });
    store.set(record());
    expect(window[name].getItem('mine')).toBe(JSON.stringify(record()));
    store.clear();
    expect({ ...window[name] }).toEqual({ 'auth.session': 'kept' });
  });

  it('answers at once, so that a page need not start as loading', () => {
    const store = create();
    expect([store.set(record()), store.get(), store.clear()]).toEqual([
      undefined,
      record(),
      undefined,
    ]);
  });

  it('takes an empty text for no record, and throws on one that is cut short', () => {
    window[name].setItem('auth.session', '');
    expect(create().get()).toBeNull();
    window[name].setItem('auth.session', '{"version":1,"acc');
    expect(() => create().get()).toThrow(SyntaxError);
  });

  it('lets a session go on in memory where the storage is blocked', async () => {
    block(name);
    const { api, onError } = await signedIn({ store: create() });
    expect((await api.get('/me')).data.user).toBe('first');
    expect(onError.mock.calls.map(([error]) => error.code)).toEqual(['ERR_STORE_FAILED']);
  });

  it('keeps to its own memory in a window that has no such storage', () => {
    vi.stubGlobal('window', {});
    const store = create();
    store.set(record());
    expect([store.get(), create().get(), store.sharedKey]).toEqual([record(), null, undefined]);
  });
});

describe('createStorageStore', () => {
  it('calls the storage as methods, and passes on none of their results', async () => {
    const storage = mapStorage();
    expect(createStorageStore(storage).set(record())).toBeUndefined();
    expect([...storage.items.keys()]).toEqual(['auth.session']);
    await expect(createStorageStore(asyncStorage(storage)).clear()).resolves.toBeUndefined();
    expect(storage.items.size).toBe(0);

    createStorageStore(localStorage).set(record());
    expect(createLocalStorageStore().get()).toEqual(record());
  });

  it('passes on the failures of an async storage', async () => {
    const fail = () => Promise.reject(new Error('Disk full'));
    const store = createStorageStore({ getItem: fail, setItem: fail, removeItem: fail });
    await expect(store.get()).rejects.toThrow('Disk full');
    await expect(store.set(record())).rejects.toThrow('Disk full');
    await expect(store.clear()).rejects.toThrow('Disk full');
  });

  it.each([
    ['nothing', undefined],
    ['a name', 'localStorage'],
    ['no getItem', { ...mapStorage(), getItem: undefined }],
    ['no setItem', { ...mapStorage(), setItem: undefined }],
    ['no removeItem', { ...mapStorage(), removeItem: undefined }],
  ])('refuses a storage with %s', { tags: 'full-build' }, (_, storage: any) => {
    expect(() => createStorageStore(storage)).toThrow(
      new TypeError(
        'axios-auth-client: storage must be an object with getItem, setItem and removeItem.',
      ),
    );
  });
});

describe('sharedKey', () => {
  it('is the same for two stores on the same key of localStorage', () => {
    expect(createLocalStorageStore().sharedKey).toBe('storage:auth.session');
    expect(createStorageStore(localStorage).sharedKey).toBe('storage:auth.session');
    expect(createLocalStorageStore({ key: 'admin' }).sharedKey).toBe('storage:admin');
  });

  it('is missing where each tab has its own record', () => {
    expect(createMemoryStore().sharedKey).toBeUndefined();
    expect(createSessionStorageStore().sharedKey).toBeUndefined();
    expect(createStorageStore(sessionStorage).sharedKey).toBeUndefined();
  });

  it('is given to any other storage, also where sessionStorage is blocked', () => {
    block('sessionStorage');
    expect(createStorageStore(mapStorage(), { key: 'k' }).sharedKey).toBe('storage:k');
  });
});

describe.each([
  ['createLocalStorageStore', createLocalStorageStore],
  ['createSessionStorageStore', createSessionStorageStore],
  ['createStorageStore', (options) => createStorageStore(mapStorage(), options)],
])('%s', (_, create) => {
  it.each([
    [{ key: '' }, 'option "key" must be a non-empty string'],
    [{ key: 7 }, 'option "key" must be a non-empty string'],
    [{ name: 'session' }, 'option "name" must be one of key'],
    ['session', 'options must be an object'],
  ])('refuses the options %j', { tags: 'full-build' }, (options: any, message) => {
    expect(() => create(options)).toThrow(new TypeError(`axios-auth-client: ${message}.`));
  });
});
