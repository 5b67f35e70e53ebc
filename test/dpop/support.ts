import { createHash } from 'node:crypto';
import axios from 'axios';
import { createAuthFetch } from 'axios-auth-client';
import { createDpop } from 'axios-auth-client/dpop';
import { calculateJwkThumbprint, decodeJwt, EmbeddedJWK, exportJWK, jwtVerify } from 'jose';
import { createBackend } from '../support/backend.js';
import { API, clientFor } from '../support/client.js';

export const hashOf = (token) => createHash('sha256').update(token).digest('base64url');
export const claimsOf = (request): any => decodeJwt(request.headers.dpop);
export const thumbprintOf = async ({ publicKey }) =>
  calculateJwkThumbprint(await exportJWK(publicKey));

/** Rejects unless the request has a well-signed proof. */
export const verify = (request) =>
  jwtVerify(request.headers.dpop, EmbeddedJWK, { typ: 'dpop+jwt' });
export const signerOf = async (request) =>
  calculateJwkThumbprint((await verify(request)).protectedHeader.jwk!);

/** An error as an API gives it, and as an auth server does. */
export const challenge = (error, headers = {}) => ({
  status: 401,
  headers: { 'www-authenticate': `DPoP error="${error}"`, ...headers },
});
export const oauthError = (error, headers = {}) => ({ status: 400, headers, body: { error } });

export const demand = (nonce) => challenge('use_dpop_nonce', { 'dpop-nonce': nonce });
export const tokenDemand = (nonce) => oauthError('use_dpop_nonce', { 'dpop-nonce': nonce });

/** Has the backend judge the request's token, which it knows only as a bearer. */
export function serve(request, next) {
  const { headers } = request;
  request.headers = { ...headers, authorization: headers.authorization?.replace('DPoP', 'Bearer') };
  const answer = next();
  request.headers = headers;
  return answer;
}

/** A client with the `dpop` option. `/me` of its backend takes the DPoP scheme. */
export function dpopClient(options: any = {}, backend = createBackend(), defaults = {}) {
  const { dpop = createDpop() } = options;
  const api = axios.create({ baseURL: API, adapter: backend.adapter, ...defaults });
  const client = clientFor(api, { ...options, dpop });
  const authFetch = createAuthFetch(client.auth, { fetch: backend.fetch });
  const transports = {
    axios: async (path, init = {}) =>
      (await api.request({ url: path, validateStatus: null, ...init })).status,
    fetch: async (path, init = {}) => (await authFetch(API + path, init)).status,
  };
  backend.on('/me', serve);
  return { ...client, backend, dpop, authFetch, transports };
}

export async function boundSession(options: any = {}, backend = createBackend(), defaults = {}) {
  const client = dpopClient(options, backend, defaults);
  const keyPair = await client.dpop.getKeyPair();
  const tokens = backend.signIn();
  await client.auth.setSession({ ...tokens, token_type: 'DPoP' });
  return { ...client, tokens, thumbprint: await thumbprintOf(keyPair) };
}
