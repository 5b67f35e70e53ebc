import { EncryptJWT, jwtDecrypt } from 'jose';
import { isUsableRecord, type SessionRecord } from '../record/format.js';
import type { ServerSettings } from './options.js';

/** Turns a record into a compact JWE (RFC 7516) and back. This is a stored format. */
export interface Seal {
  close(record: SessionRecord): Promise<string>;
  /** Gives nothing for a text that is damaged, forged, too old, or sealed by an unknown secret. */
  open(text: string): Promise<SessionRecord | undefined>;
}

const HEADER = { alg: 'dir', enc: 'A256GCM' };
const ALLOWED = {
  keyManagementAlgorithms: [HEADER.alg],
  contentEncryptionAlgorithms: [HEADER.enc],
};

/** The cookie's name goes into the key, so that one cookie cannot stand in for another. */
async function deriveKey(secret: string, cookieName: string): Promise<CryptoKey> {
  const encoder = new TextEncoder();
  const { subtle } = crypto;
  const material = await subtle.importKey('raw', encoder.encode(secret), 'HKDF', false, [
    'deriveKey',
  ]);
  const info = encoder.encode(`axios-auth-client cookie ${cookieName}`);
  return subtle.deriveKey(
    { name: 'HKDF', hash: 'SHA-256', salt: new Uint8Array(), info },
    material,
    { name: 'AES-GCM', length: 256 },
    false,
    ['encrypt', 'decrypt'],
  );
}

export function createSeal({ secrets, key, attributes: { maxAge } }: ServerSettings): Seal {
  // Derived on first use, as some edge runtimes allow no async work outside a request.
  let derived: CryptoKey[] | undefined;
  const keys = async (): Promise<CryptoKey[]> =>
    (derived ??= await Promise.all(secrets.map((secret) => deriveKey(secret, key))));

  return {
    async close(session) {
      const jwt = new EncryptJWT({ session }).setProtectedHeader(HEADER);
      // A browser drops the cookie after `maxAge`, but whoever has copied it would not.
      if (maxAge) jwt.setExpirationTime(`${maxAge}s`);
      const [first] = await keys();
      return jwt.encrypt(first!);
    },

    async open(text) {
      for (const candidate of await keys()) {
        const opened = await jwtDecrypt(text, candidate, ALLOWED).catch(() => undefined);
        const session = opened?.payload.session;
        if (isUsableRecord(session, false)) return session;
      }
      return undefined;
    },
  };
}
