import type { SignsCalls } from '../endpoints/http.js';
import { checkOptions } from '../platform/checks.js';
import type { SignsRequests } from '../transport/outgoing.js';
import type { Dpop } from '../types.js';
import { signCalls } from './calls.js';
import { KEY_PAIR } from './key-pair.js';
import { givenKeys, storedKeys } from './keys.js';
import { signRequests } from './requests.js';
import { createServers } from './servers.js';

export type { Dpop } from '../types.js';

/**
 * Makes the `dpop` option, which binds tokens to a key (RFC 9449). Every request to the API and
 * every call to the auth server then carries a proof of that key.
 *
 * @param options.keyPair Your own Web Crypto key pair. Default: an ES256 key that cannot be
 * extracted, kept in IndexedDB for all tabs, or else in memory.
 * @example
 * const dpop = createDpop();
 * createAuthClient(api, { ...oauth2({ tokenUrl, clientId }), dpop });
 */
export function createDpop(
  options: { keyPair?: { privateKey: CryptoKey; publicKey: CryptoKey } } = {},
): Dpop {
  checkOptions(options, { keyPair: KEY_PAIR });
  const keys = options.keyPair ? givenKeys(options.keyPair) : storedKeys();
  const servers = createServers();
  const dpop: Dpop & SignsCalls & SignsRequests = {
    async getKeyPair() {
      const { privateKey, publicKey } = await keys.forLogin();
      return { privateKey, publicKey };
    },
    withProof: signCalls(keys, servers),
    sendWithProof: signRequests(keys, servers),
  };
  return dpop;
}
