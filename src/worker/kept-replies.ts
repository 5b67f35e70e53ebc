import { OLD_REPLY_HEADER } from '../platform/headers.js';
import type { Call, Reply } from './protocol.js';

/** Where a call's reply is kept, and the key that seals it. Both come from the call's secret. */
export interface Slot {
  id: string;
  key: CryptoKey;
}

interface Sealed {
  id: string;
  keptAt: number;
  iv: Uint8Array<ArrayBuffer>;
  data: ArrayBuffer;
}

/** A reply whose page never came back is dropped when this many newer ones are kept. */
const MOST_KEPT = 16;
/** How long a kept reply passes for one that has just come. */
const FRESH_MS = 5000;

const encode = (value: unknown): Uint8Array<ArrayBuffer> =>
  new TextEncoder().encode(JSON.stringify(value));

/** Headers are no part of it: a DPoP proof or a trace id differs on each attempt. */
export async function slotOf({ secret, method, url, body }: Call): Promise<Slot | undefined> {
  if (!secret) return undefined;
  const { subtle } = crypto;
  const root = await subtle.importKey('raw', encode(secret), 'HKDF', false, ['deriveBits']);
  const salt = encode([method, url, body]);
  const derive = (use: string): Promise<ArrayBuffer> =>
    subtle.deriveBits({ name: 'HKDF', hash: 'SHA-256', salt, info: encode(use) }, root, 256);
  return {
    id: btoa(String.fromCharCode(...new Uint8Array(await derive('id')))),
    key: await subtle.importKey('raw', await derive('key'), 'AES-GCM', false, [
      'encrypt',
      'decrypt',
    ]),
  };
}

/** IndexedDB, since an app's own service worker often deletes every cache that it does not know. */
function transact<T>(work: (table: IDBObjectStore) => IDBRequest<T>): Promise<T> {
  return new Promise<IDBDatabase>((resolve, reject) => {
    const opening = indexedDB.open('axios-auth-client-worker');
    opening.onupgradeneeded = () => opening.result.createObjectStore('replies', { keyPath: 'id' });
    opening.onsuccess = () => resolve(opening.result);
    opening.onerror = reject;
  }).then((database) => {
    const transaction = database.transaction('replies', 'readwrite');
    const request = work(transaction.objectStore('replies'));
    database.close();
    return new Promise((resolve, reject) => {
      transaction.oncomplete = () => resolve(request.result);
      transaction.onabort = reject;
    });
  });
}

export async function keep({ id, key }: Slot, reply: Reply): Promise<void> {
  const iv = crypto.getRandomValues(new Uint8Array(12));
  const data = await crypto.subtle.encrypt({ name: 'AES-GCM', iv }, key, encode(reply));
  await transact((table) => {
    const all = table.getAll() as IDBRequest<Sealed[]>;
    all.onsuccess = () => {
      const newestFirst = all.result.sort((a, b) => b.keptAt - a.keptAt);
      for (const old of newestFirst.slice(MOST_KEPT - 1)) table.delete(old.id);
    };
    return table.put({ id, keptAt: Date.now(), iv, data } satisfies Sealed);
  });
}

/** Rejects if what is kept does not open. */
export async function recall({ id, key }: Slot): Promise<Reply | undefined> {
  const sealed = await transact((table) => table.get(id) as IDBRequest<Sealed | undefined>);
  if (!sealed) return undefined;
  const text = await crypto.subtle.decrypt({ name: 'AES-GCM', iv: sealed.iv }, key, sealed.data);
  const reply = JSON.parse(new TextDecoder().decode(text)) as Reply;
  // Ann closes her tab during a refresh, and comes back a day later. The reply's lifetimes and its
  // date would pass for today's.
  if (Math.abs(Date.now() - sealed.keptAt) > FRESH_MS) {
    reply.headers[OLD_REPLY_HEADER] = 'true';
    delete reply.headers.date;
  }
  return reply;
}

export function forget(id: string): Promise<undefined> {
  return transact((table) => table.delete(id));
}
