import { OLD_REPLY_HEADER, OTHER_REPLY_HEADER } from '../platform/headers.js';
import type { Answer, Call, TextResponse } from './protocol.js';

/** Where a call's reply is kept, and the key that seals it. Both come from the call's secret. */
export interface Slot {
  id: string;
  key: CryptoKey;
}

interface Sealed {
  id: string;
  iv: Uint8Array<ArrayBuffer>;
  data: ArrayBuffer;
}

interface Row extends Sealed {
  keptAt: number;
  /** The reply and its audience, for a call that spends the same token on another audience. */
  shared?: Sealed;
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

/** What all the calls that spend one token have in common, whatever their audience. */
export function sharedSlotOf(call: Call): Promise<Slot | undefined> {
  return slotOf({ ...call, method: 'any', body: undefined });
}

async function seal({ id, key }: Slot, value: unknown): Promise<Sealed> {
  const iv = crypto.getRandomValues(new Uint8Array(12));
  return { id, iv, data: await crypto.subtle.encrypt({ name: 'AES-GCM', iv }, key, encode(value)) };
}

async function open<T>({ key }: Slot, { iv, data }: Sealed): Promise<T> {
  const text = await crypto.subtle.decrypt({ name: 'AES-GCM', iv }, key, data);
  return JSON.parse(new TextDecoder().decode(text)) as T;
}

export async function keep(slot: Slot, reply: TextResponse, call: Call): Promise<void> {
  const sharedSlot = await sharedSlotOf(call);
  const row: Row = {
    ...(await seal(slot, reply)),
    keptAt: Date.now(),
    shared: sharedSlot && (await seal(sharedSlot, [reply, call.audience ?? ''])),
  };
  await transact((table) => {
    const all = table.getAll() as IDBRequest<Row[]>;
    all.onsuccess = () => {
      const newestFirst = all.result.sort((a, b) => b.keptAt - a.keptAt);
      for (const old of newestFirst.slice(MOST_KEPT - 1)) table.delete(old.id);
    };
    return table.put(row);
  });
}

/** Rejects if what is kept does not open. */
export async function recall(slot: Slot): Promise<TextResponse | undefined> {
  const sealed = await transact((table) => table.get(slot.id) as IDBRequest<Row | undefined>);
  if (!sealed) return undefined;
  const reply = await open<TextResponse>(slot, sealed);
  // Ann closes her tab during a refresh, and comes back a day later. The reply's lifetimes and its
  // date would pass for today's.
  if (Math.abs(Date.now() - sealed.keptAt) > FRESH_MS) {
    reply.headers[OLD_REPLY_HEADER] = 'true';
    delete reply.headers.date;
  }
  return reply;
}

/**
 * The page reloads during one audience's call, and the next page asks for another audience first.
 * The token is spent, and its successor is in that reply. Only a page that names an audience knows
 * to leave the access token alone.
 */
export async function recallOthers(call: Call): Promise<Answer | undefined> {
  const slot = await sharedSlotOf(call);
  const rows = await transact((table) => table.getAll() as IDBRequest<Row[]>);
  const row = rows.find(({ shared }) => shared?.id === slot?.id);
  if (!slot || !row?.shared || call.audience === undefined) return undefined;
  const [reply, audience] = await open<[TextResponse, string]>(slot, row.shared);
  reply.headers[OTHER_REPLY_HEADER] = 'true';
  return audience === call.audience ? undefined : { reply, id: row.id };
}

export function forget(id: string): Promise<undefined> {
  return transact((table) => table.delete(id));
}
