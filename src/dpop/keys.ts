import { fieldsOf } from '../platform/guards.js';
import { within } from '../platform/tasks.js';
import type { SessionRecord } from '../record/format.js';
import { generateKey, isKeyPair, type Key } from './key-pair.js';

const DATABASE = 'axios-auth-client-dpop';
const TABLE = 'keys';
const ROW = 'default';
const PATIENCE_MS = 5000;

/** How a browser says that it gives this page no IndexedDB, now or after a reload. */
const FORBIDDEN = ['SecurityError', 'InvalidStateError'];

function open(): Promise<IDBDatabase | undefined> {
  return new Promise<IDBDatabase | undefined>((resolve, reject) => {
    if (!globalThis.indexedDB) return resolve(undefined);
    const request = indexedDB.open(DATABASE);
    request.onupgradeneeded = () => request.result.createObjectStore(TABLE);
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error ?? new Error('not opened'));
  }).catch((error: unknown) => {
    if (FORBIDDEN.includes(String(fieldsOf(error).name))) return undefined;
    throw error;
  });
}

/** Two tabs start at once and each makes a key. In one transaction, the second finds the first's. */
function readOrWrite(database: IDBDatabase, candidate: Key): Promise<Key> {
  return new Promise((resolve, reject) => {
    const transaction = database.transaction(TABLE, 'readwrite', { durability: 'strict' });
    const table = transaction.objectStore(TABLE);
    const reading = table.get(ROW);
    let key: Key | undefined;
    reading.onsuccess = () => {
      key = isKeyPair(reading.result) ? (reading.result as Key) : candidate;
      try {
        if (key === candidate) table.put(candidate, ROW);
      } catch {
        // This browser cannot store a CryptoKey, so it stays in memory.
      }
    };
    // Once the read has shown that there is no other key, a failed write only leaves it in memory.
    transaction.oncomplete = transaction.onabort = () =>
      key ? resolve(key) : reject(transaction.error ?? new Error('aborted'));
  });
}

/**
 * Gives the key that all tabs share, which is `candidate` if there was none or there is no
 * IndexedDB. Rejects if there may be one that cannot be read now.
 */
async function shareKey(candidate: Key): Promise<Key> {
  const sharing = open().then((database) =>
    database ? readOrWrite(database, candidate).finally(() => database.close()) : candidate,
  );
  if (await within(PATIENCE_MS, sharing)) return sharing;
  throw new Error('IndexedDB does not answer');
}

export interface Keys {
  /** The key that a new session is to be bound to. */
  forLogin(): Promise<Key>;
  /** Rejects rather than guess: the server would answer a wrong key by ending the session. */
  forSession(record: Partial<SessionRecord>): Promise<Key>;
}

export function givenKeys({ privateKey, publicKey }: CryptoKeyPair): Keys {
  const key = Promise.resolve({ privateKey, publicKey, since: Date.now() });
  return { forLogin: () => key, forSession: () => key };
}

export function storedKeys(): Keys {
  let generated: Promise<Key> | undefined;
  /** What the database last gave. */
  let shared: Key | undefined;
  /** Given to a login while the database was failing. It serves the sessions that follow. */
  let standIn: Key | undefined;
  let reading: { revision?: string; key: Promise<Key> } | undefined;

  const ownKey = (): Promise<Key> => (generated ??= generateKey());

  async function read(): Promise<Key> {
    const candidate = shared ?? (await ownKey());
    try {
      return (shared = await shareKey(candidate));
    } catch (error) {
      if (shared) return shared;
      throw new Error(`the DPoP key cannot be read: ${String(error)}`, { cause: error });
    }
  }

  return {
    forLogin: async () => standIn ?? read().catch(async () => (standIn = await ownKey())),

    async forSession({ revision, startedAt = Infinity }) {
      if (standIn && standIn.since <= startedAt) return standIn;
      // Site data is cleared, and tab B logs in with a new key. If tab A kept to its old one, it
      // would have that session refused. So the key is read again for each new set of tokens.
      if (!reading || reading.revision !== revision) reading = { revision, key: read() };
      return reading.key.catch((error: unknown) => {
        reading = undefined;
        throw error;
      });
    },
  };
}
