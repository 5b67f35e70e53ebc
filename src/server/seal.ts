import { base64url, decodeProtectedHeader, EncryptJWT, jwtDecrypt } from 'jose';
import { keepNewest } from '../platform/bounded.js';
import { attempt } from '../platform/browser.js';
import { fieldsOf } from '../platform/guards.js';
import { isUsableRecord, type SessionRecord } from '../record/format.js';
import { bytesOf, derive } from './digests.js';

/** Turns a record into a compact JWE (RFC 7516) and back. This is a stored format. */
export interface Seal {
  /** @param subject The key that it is stored under. It then opens under no other. */
  close(record: SessionRecord, subject?: string): Promise<string>;
  /** A text is `retired` if it is too old, or names a secret that is no longer in the list. */
  open(text: string, subject?: string): Promise<Opened | 'retired' | 'damaged'>;
}

export interface Opened {
  record: SessionRecord;
  /** The one that had sealed it. */
  secret: string;
  /** The domain and the path that its cookie was set with. Version 0.2 did not note them. */
  scope?: Scope;
}

export interface Scope {
  domain?: string;
  path: string;
}

interface SealSettings {
  scope?: Scope;
  secrets: string[];
  /** Goes into the key, so that what was sealed for one use cannot stand in for another. */
  use: string;
  maxAge?: number;
}

interface Key {
  secret: string;
  /** Names the key in a stored record, so that a retired secret is not taken for a broken store. */
  kid: string;
  cryptoKey: CryptoKey;
}

const HEADER = { alg: 'dir', enc: 'A256GCM' };
const ALLOWED = {
  keyManagementAlgorithms: [HEADER.alg],
  contentEncryptionAlgorithms: [HEADER.enc],
};
/** The header, the nonce, the tag and the claims round the record. */
const OVERHEAD = 180;
const MAX_TAGS = 10_000;

async function keyOf(secret: string, use: string): Promise<Key> {
  const bytes = await derive(secret, use);
  return {
    secret,
    kid: base64url.encode(await derive(secret, `kid ${use}`)).slice(0, 8),
    cryptoKey: await crypto.subtle.importKey('raw', bytes, 'AES-GCM', false, [
      'encrypt',
      'decrypt',
    ]),
  };
}

/** How long a record is once it is sealed, to within a few characters. */
export function sealedLength(record: SessionRecord): number {
  return Math.ceil((bytesOf(JSON.stringify(record)).length * 4) / 3) + OVERHEAD;
}

export function createSeal({ secrets, use, maxAge, scope }: SealSettings): Seal {
  // Derived on first use, as some edge runtimes allow no async work outside a request.
  let derived: Key[] | undefined;
  const keys = async (): Promise<Key[]> =>
    (derived ??= await Promise.all(secrets.map((secret) => keyOf(secret, use))));
  /** The key that has last opened each text, by a number from its tag, so that an old secret costs no more. */
  const keysByTag = new Map<number, Key>();
  let lastKey: Key | undefined;

  return {
    async close(session, subject) {
      const [{ kid, cryptoKey }] = (await keys()) as [Key];
      const jwt = new EncryptJWT({ session, scope, sub: subject });
      jwt.setProtectedHeader(subject ? { ...HEADER, kid } : HEADER);
      // A browser drops the cookie after `maxAge`, but whoever has copied it would not.
      if (maxAge) jwt.setExpirationTime(`${maxAge}s`);
      return jwt.encrypt(cryptoKey);
    },

    async open(text, subject) {
      const all = await keys();
      const kid = subject && attempt(() => decodeProtectedHeader(text).kid);
      const tag = Number.parseInt(text.slice(-12, -1).replace(/[-_]/g, ''), 36);
      const likeliest = keysByTag.get(tag) ?? lastKey ?? [];
      const candidates = kid ? all.filter((key) => key.kid === kid) : [likeliest, all].flat();
      for (const key of new Set(candidates)) {
        try {
          const { payload } = await jwtDecrypt(text, key.cryptoKey, ALLOWED);
          if (!isUsableRecord(payload.session) || payload.sub !== subject) break;
          lastKey = key;
          if (!kid && all.length > 1) keepNewest(keysByTag.set(tag, key), MAX_TAGS);
          return { record: payload.session, secret: key.secret, scope: payload.scope as Scope };
        } catch (error) {
          if (fieldsOf(error).code === 'ERR_JWT_EXPIRED') return 'retired';
        }
      }
      return candidates.length ? 'damaged' : 'retired';
    },
  };
}
