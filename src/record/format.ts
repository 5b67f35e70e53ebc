import { fieldsOf, isNumber, isString } from '../platform/guards.js';
import type { Expiry } from '../tokens/expiry.js';
import { fitsHeader } from '../tokens/tokens.js';

export const VERSION = 1;

/** What stores keep and tabs broadcast. docs/reference/stored-format.md describes each field. */
export interface SessionRecord extends Expiry {
  version: typeof VERSION;
  sessionId: string;
  startedAt: number;
  /** A random id that changes with each refresh. It stands for the refresh token in locks' names. */
  revision: string;
  /** Counts the revisions. */
  generation: number;
  updatedAt: number;
  accessToken?: string;
  refreshToken?: string;
  /** From `readReply`. */
  user?: unknown;
  /** From `readReply`. */
  idToken?: string;
  /** On this device's clock. */
  sessionExpiresAt?: number;
  /** The reply's `token_type` in lower case, kept only with the `dpop` option. */
  tokenType?: string;
  /** The session began from a refresh token alone, and has not been refreshed yet. */
  needsRefresh?: boolean;
  /** Restored from an HttpOnly cookie: no new login, whatever its id. */
  restored?: boolean;
  /** The session is over. Such a record is broadcast, and only a mirror stores it. */
  ended?: 'expired' | 'logout';
  /** A logout has an id of its own. This names the session that it ends, known up to `generation`. */
  endedId?: string;
}

export function isRecord(value: unknown): value is SessionRecord {
  const fields = fieldsOf(value);
  const all = (test: (value: unknown) => boolean, ...values: unknown[]): boolean =>
    values.every((value) => value === undefined || test(value));
  return (
    fields.version === VERSION &&
    [fields.sessionId, fields.revision].every(isString) &&
    [fields.startedAt, fields.generation, fields.updatedAt].every(isNumber) &&
    all(
      isNumber,
      fields.expiresAt,
      fields.lifetimeMs,
      fields.clockOffsetMs,
      fields.sessionExpiresAt,
    ) &&
    all(isString, fields.refreshToken, fields.idToken) &&
    all((token) => isString(token) && fitsHeader(token), fields.accessToken) &&
    all((reason) => reason === 'expired' || reason === 'logout', fields.ended)
  );
}

/** With no cookie behind it, a live record needs an access token, or a refresh that will bring it. */
export function isUsableRecord(value: unknown): value is SessionRecord {
  return isRecord(value) && !!(value.accessToken || value.ended || value.needsRefresh);
}
