import { fieldsOf, isString, type Fields } from '../platform/guards.js';
import type { TokenPair } from './sessions.js';

/** The request and reply format of one kind of token server. */
export interface Format {
  /** Reads a refresh call. `error` is the OAuth code for one that is malformed. */
  readRefresh(body: string): { token?: string; error?: string };
  /** The token that a revocation names. */
  readRevoke(body: string): string | undefined;
  reply(tokens: Partial<TokenPair>, expiresIn: number): Fields;
  refusedStatus: number;
  revokedStatus: number;
}

function refreshTokenIn(body: string): string | undefined {
  try {
    const { refreshToken } = fieldsOf(JSON.parse(body));
    return isString(refreshToken) ? refreshToken : undefined;
  } catch {
    return undefined;
  }
}

const json: Format = {
  readRefresh: (body) => ({ token: refreshTokenIn(body) }),
  readRevoke: refreshTokenIn,
  reply: (tokens, expiresIn) => ({ ...tokens, expiresIn }),
  refusedStatus: 401,
  revokedStatus: 204,
};

function formField(body: string, name: string): string | undefined {
  return new URLSearchParams(body).get(name) ?? undefined;
}

/** RFC 6749 for the refresh, and RFC 7009 for the revocation. */
const oauth2: Format = {
  readRefresh(body) {
    const grant = formField(body, 'grant_type');
    if (grant === 'refresh_token') return { token: formField(body, 'refresh_token') };
    return { error: grant ? 'unsupported_grant_type' : 'invalid_request' };
  },
  readRevoke: (body) => formField(body, 'token'),
  reply: ({ accessToken, refreshToken, idToken, refreshExpiresIn }, expiresIn) => ({
    access_token: accessToken,
    token_type: 'Bearer',
    expires_in: expiresIn,
    refresh_token: refreshToken,
    refresh_expires_in: refreshExpiresIn,
    id_token: idToken,
  }),
  refusedStatus: 400,
  revokedStatus: 200,
};

export const FORMATS = { json, oauth2 };
