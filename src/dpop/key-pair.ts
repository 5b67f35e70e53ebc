import type { Rule } from '../platform/checks.js';
import { fieldsOf, isNumber } from '../platform/guards.js';

export interface Key extends CryptoKeyPair {
  /** From when it has been the key here. A session that began earlier may be bound to another. */
  since: number;
}

const ALGORITHMS: Record<string, string | undefined> = {
  'ECDSA P-256': 'ES256',
  'ECDSA P-384': 'ES384',
  'ECDSA P-521': 'ES512',
  'RSA-PSS SHA-256': 'PS256',
  'RSA-PSS SHA-384': 'PS384',
  'RSA-PSS SHA-512': 'PS512',
  'RSASSA-PKCS1-v1_5 SHA-256': 'RS256',
  'RSASSA-PKCS1-v1_5 SHA-384': 'RS384',
  'RSASSA-PKCS1-v1_5 SHA-512': 'RS512',
  Ed25519: 'Ed25519',
};

/** The JWS `alg` of a Web Crypto key, if it is one that can sign a proof. */
export function algorithmOf(key: unknown): string | undefined {
  const { name, namedCurve, hash, modulusLength } = fieldsOf(fieldsOf(key).algorithm);
  if (isNumber(modulusLength) && modulusLength < 2048) return undefined;
  return ALGORITHMS[[name, namedCurve ?? fieldsOf(hash).name].join(' ').trim()];
}

export function isKeyPair(value: unknown): boolean {
  const { privateKey, publicKey } = fieldsOf(value);
  const algorithm = algorithmOf(privateKey);
  return (
    !!algorithm &&
    algorithm === algorithmOf(publicKey) &&
    fieldsOf(privateKey).type === 'private' &&
    fieldsOf(publicKey).type === 'public' &&
    fieldsOf(publicKey).extractable === true
  );
}

export const KEY_PAIR: Rule = [
  isKeyPair,
  'a { privateKey, publicKey } of CryptoKeys for ECDSA, Ed25519 or RSA of 2048 bits or more, whose publicKey is extractable',
];

export async function generateKey(): Promise<Key> {
  if (!globalThis.crypto?.subtle) {
    throw new Error('DPoP needs Web Crypto, which a browser has only on HTTPS or localhost');
  }
  const algorithm = { name: 'ECDSA', namedCurve: 'P-256' };
  const pair = await crypto.subtle.generateKey(algorithm, false, ['sign', 'verify']);
  return { ...pair, since: Date.now() };
}
