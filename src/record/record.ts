/* Each change to a session makes a new record. */
import { randomId } from '../platform/browser.js';
import { isOtherUser } from '../tokens/claims.js';
import { expiryOf, type Source } from '../tokens/expiry.js';
import type { Tokens } from '../tokens/tokens.js';
import { VERSION, type SessionRecord } from './format.js';
import { startAfter, TAB_LAG_MS } from './order.js';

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

/** A session that a refresh found. It is backdated, so that a login or logout in transit wins. */
export function restoredRecord(latest: SessionRecord | undefined, calledAt: number): SessionRecord {
  return { ...blankRecord(latest, calledAt - TAB_LAG_MS), restored: true };
}

/** A session that other code began. Each tab that finds it gives it the same id, and the same lock. */
export function adoptedRecord(latest: SessionRecord | undefined, id: string): SessionRecord {
  return { ...blankRecord(latest), sessionId: id, revision: id };
}

/** True until its first refresh. */
export function isAdopted({ sessionId, revision }: SessionRecord): boolean {
  return sessionId === revision;
}

export function withTokens(record: SessionRecord, tokens: Tokens, source: Source): SessionRecord {
  const { expiresAt, lifetimeMs, clockOffsetMs } = expiryOf(tokens, source, record);
  // A cookie or an SDK may have changed users unseen. A refresh token cannot.
  const isNewLogin = !record.refreshToken && isOtherUser(record, tokens);
  const base = isNewLogin ? restoredRecord(record, Math.min(record.updatedAt, Date.now())) : record;
  const { user = base.user, idToken = base.idToken, tokenType = base.tokenType } = tokens;
  // A reply that has lain in the worker gives a lifetime, but not the moment that it counts from.
  const { sessionExpiresAt = base.sessionExpiresAt ?? 0 } = source === 'old' ? base : tokens;
  return {
    ...base,
    user,
    idToken,
    tokenType,
    // New tokens prove an expiry wrong that has passed.
    sessionExpiresAt: sessionExpiresAt > Date.now() ? sessionExpiresAt : undefined,
    needsRefresh: (!tokens.accessToken && !!tokens.refreshToken) || undefined,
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
  return {
    ...record,
    updatedAt,
    accessToken: undefined,
    refreshToken: undefined,
    idToken: undefined,
    user: undefined,
    ended,
  };
}

/** What the server judges a request by. An HttpOnly access token changes with each revision. */
export function credentialOf(record: SessionRecord | undefined): string | undefined {
  return record?.accessToken ?? record?.revision;
}

/** The session should have expired by now, which only the server can confirm. */
export function isOverdue(record: SessionRecord | undefined): boolean {
  return Date.now() >= (record?.sessionExpiresAt ?? Infinity);
}
