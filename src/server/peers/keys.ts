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

/** The two halves of one hash. HKDF would add nothing for a random token, and costs far more. */
export async function deriveKey(scope: string, token: string): Promise<TokenKey> {
  const input = new TextEncoder().encode(`axios-auth-client peers 1\n${scope}\n${token}`);
  const bytes = new Uint8Array(await crypto.subtle.digest('SHA-512', input));
  return { id: base64url.encode(bytes.subarray(0, 32)), secret: bytes.slice(32) };
}
