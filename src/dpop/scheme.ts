import type { SessionRecord } from '../record/format.js';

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
