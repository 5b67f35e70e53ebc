import { randomId } from '../platform/browser.js';
import { fieldsOf, isNumber, isString } from '../platform/guards.js';
import { isOtherUser } from './claims.js';
import { expiryOf, type Expiry, type Source } from './expiry.js';
import { NEWS_MS, startAfter } from './order.js';
import { fitsHeader, type Tokens } from './tokens.js';

export const VERSION = 1;

/** What stores keep and tabs tell each other. docs/stores.md describes each field. */
export interface SessionRecord extends Expiry {
  version: typeof VERSION;
  sessionId: string;
  startedAt: number;
  /** Names the refresh token to be spent next, without giving it away. */
  revision: string;
  /** Counts the revisions. */
  generation: number;
  updatedAt: number;
  accessToken?: string;
  refreshToken?: string;
  /** Found through an HttpOnly cookie: no new login, whatever its id. */
  restored?: boolean;
  /** News that the session is over. Such a record is told, and never stored. */
  ended?: 'expired' | 'logout';
  /** In the news of a logout: the session that was revoked, as of `generation`. */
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
    all(isNumber, fields.expiresAt, fields.lifetimeMs, fields.clockOffsetMs) &&
    all(isString, fields.refreshToken) &&
    all((token) => isString(token) && fitsHeader(token), fields.accessToken) &&
    all((reason) => reason === 'expired' || reason === 'logout', fields.ended)
  );
}

/** A session with no tokens yet, which comes after the latest one known. */
export function blankRecord(latest?: SessionRecord, at = Date.now()): SessionRecord {
  const startedAt = Math.max(at, latest ? startAfter(latest) : 0);
  return {
    version: VERSION,
    sessionId: randomId(),
    startedAt,
    revision: randomId(),
    generation: 0,
    updatedAt: startedAt,
  };
}

/** A session that a renewal came upon. Backdated, as a login or logout not yet heard of is newer. */
export function foundRecord(latest: SessionRecord | undefined, calledAt: number): SessionRecord {
  return { ...blankRecord(latest, calledAt - NEWS_MS), restored: true };
}

export function withTokens(record: SessionRecord, tokens: Tokens, source: Source): SessionRecord {
  const { expiresAt, lifetimeMs, clockOffsetMs } = expiryOf(tokens, source, record);
  // A cookie or an SDK may have changed users unseen. A refresh token cannot.
  const isNewLogin = !record.refreshToken && isOtherUser(record, tokens);
  return {
    ...(isNewLogin ? foundRecord(record, Math.min(record.updatedAt, Date.now())) : record),
    updatedAt: Math.max(Date.now(), record.updatedAt + 1),
    accessToken: tokens.accessToken,
    refreshToken: tokens.refreshToken ?? record.refreshToken,
    expiresAt,
    lifetimeMs,
    clockOffsetMs,
  };
}

export function nextRevision(record: SessionRecord): SessionRecord {
  return { ...record, revision: randomId(), generation: record.generation + 1 };
}

export function endedRecord(record: SessionRecord, ended: 'expired' | 'logout'): SessionRecord {
  const updatedAt = Math.max(Date.now(), record.updatedAt);
  return { ...record, updatedAt, accessToken: undefined, refreshToken: undefined, ended };
}

/** What the server judges a request by. An HttpOnly access token changes with each revision. */
export function credentialOf(record: SessionRecord | undefined): string | undefined {
  return record?.accessToken ?? record?.revision;
}
