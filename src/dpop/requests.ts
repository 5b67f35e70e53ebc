import { authorizationIn, dropHeader } from '../platform/headers.js';
import { resolveUrl } from '../platform/url.js';
import { warn } from '../platform/warnings.js';
import type { SignsRequests } from '../transport/outgoing.js';
import type { Keys } from './keys.js';
import { inDpopScheme, isBound, signProof } from './proof.js';
import type { Servers } from './servers.js';

/** Makes the routine that sends a request to the API with a proof (RFC 9449, section 7). */
export function signRequests(keys: Keys, servers: Servers): SignsRequests['sendWithProof'] {
  let hasWarned = false;

  return async (request, tokenHeaders, record, assertSession) => {
    if (!isBound(record)) {
      if (!hasWarned) warn('the token_type is Bearer, so DPoP does not protect the access token.');
      hasWarned = true;
      return request.send(tokenHeaders);
    }

    const { accessToken, clockOffsetMs } = record;
    const headers = { ...tokenHeaders };
    const authorization = inDpopScheme(authorizationIn(headers) ?? request.own, accessToken);
    if (authorization) {
      dropHeader(headers, 'authorization');
      headers.Authorization = authorization;
    }

    const subject = { method: request.method, url: resolveUrl(request.href()), accessToken };
    const negotiation = servers.negotiate('api', subject, clockOffsetMs);
    const sign = (): Promise<string> =>
      keys
        .forSession(record)
        .then((key) => signProof(key, subject, negotiation.recency()))
        .catch((error: Error) => {
          const message = `The request could not be signed (${error.message}).`;
          throw request.ownError({ message, code: 'ERR_REFRESH_FAILED' });
        });

    for (;;) {
      const proof = await request.wait(sign());
      // The user logs out while a demand for a nonce is on its way. The token must not go again.
      assertSession(request);
      const outcome = await request.send({ ...headers, DPoP: proof });
      const view = request.view(outcome);
      if (!view) return outcome;

      const { objection, shouldResend } = await request.wait(negotiation.hear(view));
      // An invalid proof stays a refusal: if the key is not the token's, a refresh will settle it.
      if (!shouldResend) return { ...outcome, wantsNonce: objection === 'use_dpop_nonce' };
      request.discard(outcome);
      if (!request.isReplayable) {
        const message =
          'The server wants a new DPoP proof, but a stream cannot be sent twice. Send a new one.';
        throw request.ownError({ message, code: 'ERR_BODY_CONSUMED' });
      }
    }
  };
}
