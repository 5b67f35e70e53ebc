import type { AxiosResponse, InternalAxiosRequestConfig } from 'axios';
import type { SignsCalls } from '../endpoints/http.js';
import { axios } from '../platform/axios.js';
import { fieldsOf, isStream } from '../platform/guards.js';
import { authorizationIn, guardRedirects } from '../platform/headers.js';
import { originOf, resolveUrl } from '../platform/url.js';
import type { SessionRecord } from '../record/format.js';
import { jsonOf, readBody } from '../tokens/body.js';
import { viewHeaders } from '../tokens/reply.js';
import type { Keys } from './keys.js';
import type { Key } from './key-pair.js';
import { inDpopScheme, isBound, signProof } from './proof.js';
import type { Servers } from './servers.js';

/** False if the tokens may be bound to a key that is gone, or were not issued here at all. */
function isKeyOf(
  { startedAt = 0, restored, needsRefresh }: Partial<SessionRecord>,
  key: Key,
): boolean {
  return key.since <= startedAt && !restored && !needsRefresh;
}

function withHeaders(
  config: InternalAxiosRequestConfig,
  url: URL,
  proof: string,
  authorization: string | undefined,
): InternalAxiosRequestConfig {
  const headers = new axios.AxiosHeaders(config.headers).set('DPoP', proof);
  if (authorization) headers.set('Authorization', authorization);
  const isSameOrigin = (href: string): boolean => originOf(resolveUrl(href)) === originOf(url);
  const beforeRedirect = guardRedirects({ DPoP: proof }, isSameOrigin, config.beforeRedirect);
  return { ...config, headers, beforeRedirect };
}

/**
 * Makes the wrapper that gives a call to the auth server a proof (RFC 9449, section 5). An
 * objection to the proof becomes an error with no response, which no verdict takes for a refusal.
 */
export function signCalls(keys: Keys, servers: Servers): SignsCalls['withProof'] {
  return (adapter, record: Partial<SessionRecord>) => async (config) => {
    const authorization = isBound(record)
      ? inDpopScheme(authorizationIn(config.headers), record.accessToken)
      : undefined;
    // `axios.getUri` would mix the global defaults in.
    const url = resolveUrl(new axios.Axios({}).getUri(config));
    const method = String(config.method).toUpperCase();
    const subject = { method, url, accessToken: authorization && record.accessToken };
    const negotiation = servers.negotiate('auth', subject, record.clockOffsetMs);
    const key = await keys.forSession(record);

    for (;;) {
      const proof = await signProof(key, subject, negotiation.recency());
      if (config.signal?.aborted) throw new axios.CanceledError();
      const sending = adapter(withHeaders(config, url, proof, authorization));
      const response = await sending.catch(
        (error: unknown) => fieldsOf(error).response as AxiosResponse | undefined,
      );
      if (!response) return sending;

      const { objection, shouldResend } = await negotiation.hear({
        status: response.status,
        headers: viewHeaders(response.headers),
        json: () => jsonOf(() => isStream(response.data) || readBody(response.data)),
      });
      if (shouldResend) continue;
      if (objection === 'use_dpop_nonce') {
        throw new Error('use_dpop_nonce: the server takes no nonce, or CORS hides its DPoP-Nonce');
      }
      if (objection && isKeyOf(record, key)) {
        throw new Error("invalid_dpop_proof: check this device's clock, and the login's key");
      }
      return sending;
    }
  };
}
