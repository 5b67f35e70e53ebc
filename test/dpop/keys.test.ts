import { createAuthClient, createMemoryStore } from 'axios-auth-client';
import { createDpop } from 'axios-auth-client/dpop';
import axios from 'axios';
import { IDBDatabase, IDBFactory, IDBObjectStore } from 'fake-indexeddb';
import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { gate } from '../support/backend.js';
import { failure, times } from '../support/client.js';
import {
  boundSession,
  challenge,
  dpopClient,
  oauthError,
  signerOf,
  thumbprintOf,
  verify,
} from './support.js';

const clearStorage = () => vi.stubGlobal('indexedDB', new IDBFactory());
const keyOf = async (dpop = createDpop()) => thumbprintOf(await dpop.getKeyPair());
const later = () => vi.setSystemTime(Date.now() + 60_000);
const throwing = (name) => () => {
  throw new DOMException('No.', name);
};

function failToOpen(name = 'UnknownError') {
  return vi.spyOn(indexedDB, 'open').mockImplementation(() => {
    const request: any = { error: new DOMException('No.', name) };
    queueMicrotask(() => request.onerror());
    return request;
  });
}

function abortAfter(method) {
  const original = IDBObjectStore.prototype[method];
  return vi.spyOn(IDBObjectStore.prototype, method).mockImplementation(function (
    this: any,
    ...args
  ) {
    const request = original.apply(this, args);
    this.transaction.abort();
    return request;
  });
}

/** Signs in, and gives the way to load the page again on that session. */
async function firstVisit() {
  const store = createMemoryStore();
  const { auth, backend, thumbprint } = await boundSession({ store });
  auth.dispose();
  later();
  return {
    backend,
    thumbprint,
    reload: (options = {}) => dpopClient({ store, ...options }, backend),
  };
}

beforeEach(() => {
  clearStorage();
  vi.useFakeTimers({ toFake: ['Date'] });
});
afterEach(() => void vi.useRealTimers());

describe('the default key', () => {
  it('is for ES256, and cannot be extracted', async () => {
    const keyPair = await createDpop().getKeyPair();
    expect(Object.keys(keyPair)).toEqual(['privateKey', 'publicKey']);
    expect(keyPair.privateKey.algorithm).toEqual({ name: 'ECDSA', namedCurve: 'P-256' });
    expect(keyPair.privateKey.extractable).toBe(false);
  });

  it('is one for tabs that start at the same time, and for a later one', async () => {
    const keys = [...(await Promise.all(times(5, () => keyOf()))), await keyOf()];
    expect(new Set(keys).size).toBe(1);
  });

  it('keeps its stored format, replaces junk, and leaves no connection open', async () => {
    const result = (request) =>
      new Promise<any>((resolve) => (request.onsuccess = () => resolve(request.result)));
    const close = vi.spyOn(IDBDatabase.prototype, 'close');
    const first = await keyOf();
    expect(close).toHaveBeenCalledOnce();
    const database = await result(indexedDB.open('axios-auth-client-dpop'));
    const table = () => database.transaction('keys', 'readwrite').objectStore('keys');
    const stored = await result(table().get('default'));
    expect([await thumbprintOf(stored), stored.since]).toEqual([first, Date.now()]);

    await result(table().put({ privateKey: null }, 'default'));
    const second = await keyOf();
    expect(second).not.toBe(first);
    expect(await keyOf()).toBe(second);
  });

  it('is read when first needed, and once for many requests', async () => {
    const { reload } = await firstVisit();
    const open = vi.spyOn(indexedDB, 'open');
    const { api } = reload();
    expect(open).not.toHaveBeenCalled();
    await Promise.all(times(5, () => api.get('/me')));
    expect(open).toHaveBeenCalledOnce();
  });

  describe.each([
    ['is missing', () => vi.stubGlobal('indexedDB', undefined)],
    ['is blocked', () => vi.spyOn(indexedDB, 'open').mockImplementation(throwing('SecurityError'))],
    ['is off in a private window', () => failToOpen('InvalidStateError')],
    [
      'cannot hold a key',
      () =>
        vi.spyOn(IDBObjectStore.prototype, 'put').mockImplementation(throwing('DataCloneError')),
    ],
    ['is full', () => abortAfter('put')],
  ])('where IndexedDB %s', (_, spoil) => {
    it('lives in memory, until a reload', async () => {
      spoil();
      const { api, auth, backend, thumbprint } = await boundSession();
      await auth.refresh();
      await api.get('/me');
      expect(await Promise.all(backend.seen.map(signerOf))).toEqual([thumbprint, thumbprint]);

      const visit = await firstVisit();
      await visit.reload().api.get('/me');
      expect(await signerOf(visit.backend.seen[0])).not.toBe(visit.thumbprint);
    });
  });

  it('needs Web Crypto, and says so', async () => {
    vi.stubGlobal('crypto', undefined);
    await expect(createDpop().getKeyPair()).rejects.toThrow(/Web Crypto.*HTTPS/);
  });
});

describe('a key that is gone', () => {
  it.each(['invalid_grant', 'invalid_dpop_proof'])(
    'ends the session when the server says %s',
    async (error) => {
      const { backend, reload } = await firstVisit();
      clearStorage();
      const { api, auth, onSessionEnd, onError } = reload();
      backend.on('/me', challenge('invalid_dpop_proof'));
      backend.on('/refresh', oauthError(error));
      const errors = await Promise.all(times(3, () => failure(api.get('/me'))));
      expect(errors.map(({ code }) => code)).toEqual(times(3, () => 'ERR_SESSION_EXPIRED'));
      expect(backend.refreshes).toBe(1);
      expect(auth.getState().status).toBe('anonymous');
      expect(onSessionEnd).toHaveBeenCalledOnce();
      expect(onError).not.toHaveBeenCalled();
    },
  );

  it('is not supposed of one that has outlived a reload', async () => {
    const { backend, reload } = await firstVisit();
    backend.on('/refresh', oauthError('invalid_dpop_proof'));
    expect((await failure(reload().auth.refresh())).code).toBe('ERR_REFRESH_FAILED');
  });

  it('is stored again by a tab that still has it', async () => {
    const { auth, thumbprint } = await boundSession();
    clearStorage();
    await auth.refresh();
    expect(await keyOf()).toBe(thumbprint);
  });

  it("gives way to the key of another tab's login", async () => {
    const { api, auth, backend } = await boundSession();
    await api.get('/me');
    clearStorage();
    const othersKey = await keyOf();
    await auth.setSession(backend.signIn());
    await api.get('/me');
    expect(await signerOf(backend.seen[1])).toBe(othersKey);
  });
});

describe('an IndexedDB that fails for a moment', () => {
  it.each([
    ['to open', () => failToOpen()],
    ['to read', () => abortAfter('get')],
  ])('%s costs the requests of that moment, and not the session', async (_, spoil) => {
    const { backend, thumbprint, reload } = await firstVisit();
    const spy = spoil();
    const { api, auth } = reload();
    const errors = [await failure(api.get('/me')), await failure(auth.refresh())];
    for (const { code, message } of errors) {
      expect(code).toBe('ERR_REFRESH_FAILED');
      expect(message).toContain('the DPoP key cannot be read');
    }
    expect(errors[0].config.url).toBe('/me');
    expect(backend.seen).toEqual([]);

    spy.mockRestore();
    await api.get('/me');
    expect(await signerOf(backend.seen[0])).toBe(thumbprint);
  });

  it('holds a request for five seconds at most, or until it is cancelled', async () => {
    const { reload } = await firstVisit();
    const opening = gate();
    vi.spyOn(indexedDB, 'open').mockImplementation(() => (opening.open(), {}) as any);
    vi.useRealTimers();
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
    const { api } = reload();
    const controller = new AbortController();
    const [patient, cancelled] = [undefined, controller.signal].map((signal) =>
      failure(api.get('/me', { signal })),
    );
    await opening.opened;
    controller.abort();
    expect((await cancelled).code).toBe('ERR_CANCELED');
    await vi.advanceTimersByTimeAsync(5000);
    expect((await patient).message).toContain('IndexedDB does not answer');
  });

  it('costs nothing once the key has been read', async () => {
    const { auth, backend, thumbprint } = await boundSession();
    failToOpen();
    await auth.refresh();
    expect(await signerOf(backend.seen[0])).toBe(thumbprint);
  });

  it('gives a login a key in memory, which no earlier session is signed with', async () => {
    const { backend, thumbprint, reload } = await firstVisit();
    const spy = failToOpen();
    const { api, auth, dpop } = reload({ revoke: '/revoke' });
    const standIn = await keyOf(dpop);
    spy.mockRestore();
    await api.get('/me');
    expect(await keyOf(dpop)).toBe(standIn);
    await auth.setSession(backend.signIn());
    await api.get('/me');
    await auth.logout();
    expect(await Promise.all(backend.seen.map(signerOf))).toEqual([thumbprint, standIn, standIn]);
    expect(standIn).not.toBe(thumbprint);
  });
});

describe('the keyPair option', () => {
  const generate = (algorithm, usages: any = ['sign', 'verify']): Promise<any> =>
    crypto.subtle.generateKey(algorithm, false, usages);
  const ec = (namedCurve) => ({ name: 'ECDSA', namedCurve });
  const rsa = (modulusLength) => ({
    name: 'RSA-PSS',
    hash: 'SHA-256',
    modulusLength,
    publicExponent: new Uint8Array([1, 0, 1]),
  });

  async function expectToSign(keyPair, alg) {
    const dpop = createDpop({ keyPair });
    const { api, backend } = await boundSession({ dpop });
    await api.get('/me');
    expect((await verify(backend.seen[0])).protectedHeader.alg).toBe(alg);
    expect(await signerOf(backend.seen[0])).toBe(await thumbprintOf(keyPair));
    expect((await dpop.getKeyPair()).privateKey).toBe(keyPair.privateKey);
    expect(await indexedDB.databases()).toEqual([]);
  }

  it.each([
    ['ES256', ec('P-256')],
    ['ES384', ec('P-384')],
    ['ES512', ec('P-521')],
    ['Ed25519', { name: 'Ed25519' }],
  ])('signs by %s, and is not stored', async (alg, algorithm) => {
    await expectToSign(await generate(algorithm), alg);
  });

  it('signs by each kind of RSA', async () => {
    const { subtle } = crypto;
    const pair = await subtle.generateKey(rsa(2048), true, ['sign', 'verify']);
    const pkcs8 = await subtle.exportKey('pkcs8', pair.privateKey);
    const spki = await subtle.exportKey('spki', pair.publicKey);
    for (const [prefix, name] of Object.entries({ PS: 'RSA-PSS', RS: 'RSASSA-PKCS1-v1_5' })) {
      for (const bits of [256, 384, 512]) {
        const algorithm = { name, hash: `SHA-${bits}` };
        const privateKey = await subtle.importKey('pkcs8', pkcs8, algorithm, false, ['sign']);
        const publicKey = await subtle.importKey('spki', spki, algorithm, true, ['verify']);
        await expectToSign({ privateKey, publicKey }, prefix + bits);
      }
    }
  });

  it('is refused with a TypeError unless it can sign a proof', async () => {
    const { privateKey, publicKey } = await generate(ec('P-256'));
    const spki = await crypto.subtle.exportKey('spki', publicKey);
    const hidden = await crypto.subtle.importKey('spki', spki, ec('P-256'), false, ['verify']);
    const open = await crypto.subtle.generateKey(ec('P-256'), true, ['sign']);
    const badPairs = [
      null,
      'pem',
      generate(ec('P-256')),
      { privateKey },
      { privateKey: publicKey, publicKey },
      { privateKey, publicKey: open.privateKey },
      { privateKey, publicKey: hidden },
      { privateKey, publicKey: (await generate(ec('P-384'))).publicKey },
      await generate({ name: 'ECDH', namedCurve: 'P-256' }, ['deriveBits']),
      await generate(rsa(1024)),
    ];
    for (const keyPair of badPairs) {
      expect(() => createDpop({ keyPair })).toThrow(TypeError);
      expect(() => createDpop({ keyPair })).toThrow(/"keyPair" must be a \{ privateKey/);
    }
    expect(() => createDpop({ privateKey, publicKey } as any)).toThrow(/one of keyPair/);
  });
});

it('refuses createDpop itself as the dpop option', { tags: 'full-build' }, () => {
  expect(() => createAuthClient(axios.create(), { dpop: createDpop as any })).toThrow(TypeError);
});
