import { base64url } from 'jose';
import { isString, type Fields } from '../../platform/guards.js';
import { derive, sha256 } from '../digests.js';

/** What a token's holder can derive, and nobody else. Neither part gives the token away. */
export interface TokenKey {
  /** Under which the token's history and lease are kept. */
  id: string;
  /** Seals the entries that leave the process. */
  secret: Uint8Array;
}

/** Two auth servers may issue the same token, and must not be given each other's. */
export function scopeOf(sessionKey: string, refresh: unknown): string {
  const endpoint = isString(refresh) ? refresh : (Object(refresh) as Fields).tokenUrl;
  return JSON.stringify([sessionKey, endpoint]);
}

export async function deriveKey(scope: string, token: string): Promise<TokenKey> {
  const bytes = await derive(token, 'peers 1', { salt: scope, length: 64 });
  return { id: base64url.encode(bytes.subarray(0, 32)), secret: bytes.slice(32) };
}

/**
 * What the app's `lock` is asked for: 64 hex digits, which fit a file's name and MySQL's `GET_LOCK`.
 * Processes of two releases must agree on it.
 */
export async function lockNameOf(sessionId: string): Promise<string> {
  const hash = await sha256(`axios-auth-client lock 1 ${sessionId}`);
  return Array.from(hash, (byte) => byte.toString(16).padStart(2, '0')).join('');
}
