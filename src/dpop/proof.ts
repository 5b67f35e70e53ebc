import { base64url, CompactSign, exportJWK } from 'jose';
import { originOf } from '../platform/url.js';
import type { SessionRecord } from '../record/format.js';
import { algorithmOf } from './key-pair.js';

/** What a proof vouches for. */
export interface Subject {
  method: string;
  url: URL;
  /** The one that the request presents, if any. */
  accessToken?: string;
}

/** What shows the server that a proof is new. */
export interface Recency {
  nonce?: string;
  /** This device's clock less the server's. */
  clockOffsetMs: number;
}

const encode = (text: string): Uint8Array<ArrayBuffer> => new TextEncoder().encode(text);

async function hashOf(token: string): Promise<string> {
  return base64url.encode(new Uint8Array(await crypto.subtle.digest('SHA-256', encode(token))));
}

/** RFC 9449, section 4.2. */
export async function signProof(
  { privateKey, publicKey }: CryptoKeyPair,
  { method, url, accessToken }: Subject,
  { nonce, clockOffsetMs }: Recency,
): Promise<string> {
  const claims = {
    jti: base64url.encode(crypto.getRandomValues(new Uint8Array(16))),
    htm: method,
    htu: originOf(url) + url.pathname,
    iat: Math.floor((Date.now() - clockOffsetMs) / 1000),
    ath: accessToken && (await hashOf(accessToken)),
    nonce,
  };
  const alg = String(algorithmOf(privateKey));
  return new CompactSign(encode(JSON.stringify(claims)))
    .setProtectedHeader({ typ: 'dpop+jwt', alg, jwk: await exportJWK(publicKey) })
    .sign(privateKey);
}

/** A server may leave an access token unbound, and says so by its `token_type` (section 5). */
export function isBound({ tokenType }: Partial<SessionRecord>): boolean {
  return tokenType !== 'bearer';
}

/** Gives the `Authorization` of section 7.1, if this one presents the session's access token. */
export function inDpopScheme(
  authorization: string | false | undefined,
  accessToken: string | undefined,
): string | undefined {
  const token = /^(?:bearer|dpop) +(.*)/i.exec(String(authorization))?.[1];
  return token && token === accessToken ? `DPoP ${token}` : undefined;
}
