import type { SessionRecord } from '../record/format.js';
import { shareKey } from './key-database.js';
import { generateKey, type Key } from './key-pair.js';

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
