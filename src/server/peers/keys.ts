import { base64url } from 'jose';
import type { Settings } from '../../settings.js';
import { isString, type Fields } from '../../platform/guards.js';

/** What a token's holder can derive, and nobody else. Neither part gives the token away. */
export interface TokenKey {
  /** Under which the token's notes and lease are kept. */
  id: string;
  /** Seals the notes that leave the process. */
  secret: Uint8Array;
}

/** Two auth servers may issue the same token, and must not be given each other's. */
export function scopeOf({ sessionKey, refresh }: Settings): string {
  const endpoint = isString(refresh) ? refresh : (Object(refresh) as Fields).tokenUrl;
  return JSON.stringify([sessionKey, endpoint]);
}

/** HKDF (RFC 5869), with the scope as its salt. */
export async function deriveKey(scope: string, token: string): Promise<TokenKey> {
  const bytesOf = (text: string): BufferSource => new TextEncoder().encode(text);
  const info = bytesOf('axios-auth-client peers 1');
  const material = await crypto.subtle.importKey('raw', bytesOf(token), 'HKDF', false, [
    'deriveBits',
  ]);
  const algorithm = { name: 'HKDF', hash: 'SHA-256', salt: bytesOf(scope), info };
  const bytes = new Uint8Array(await crypto.subtle.deriveBits(algorithm, material, 512));
  return { id: base64url.encode(bytes.subarray(0, 32)), secret: bytes.slice(32) };
}
