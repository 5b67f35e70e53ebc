/* A refresh's result as it is shared with the other holders of its token, and back. */
import type { RefreshResult } from '../../endpoints/calls.js';
import type { Failure } from '../../endpoints/failure.js';
import type { Verdict } from '../../events.js';
import { AuthError } from '../../index.js';
import type { Turn } from '../../peers/port.js';
import { randomId } from '../../platform/browser.js';
import { noop } from '../../platform/tasks.js';
import type { SessionRecord } from '../../record/format.js';
import { pauseMs } from '../../renewal/backoff.js';
import { expiryOf } from '../../tokens/expiry.js';
import type { Credentials, Tokens } from '../../tokens/tokens.js';

/** Who wrote to the ledger, and when. */
export interface Stamp {
  /** Names what was written, and the record that a result's tokens go into. */
  revision: string;
  /** That record's. */
  generation: number;
  /** The writer's. */
  sessionId?: string;
  writtenAt: number;
}

/** What came of one refresh. Its JSON is a stored format, which released replicas read too. */
export interface SharedResult extends Stamp {
  tokens: Omit<Tokens, 'lifetimeMs' | 'expiresAt'>;
  /** Of the access token. */
  expiresAt?: number;
  failure?: {
    verdict: Verdict;
    message: string;
    /** How many refreshes have failed in a row. */
    count: number;
    pauseMs: number;
    /** It was a refusal, which may have been a lost race. */
    wasDoubted?: boolean;
  };
}

export const LOGGED_OUT = 'The session was logged out. Sign in again.';

/** What a refresh spends. Some servers have no refresh token, and exchange the access token. */
export function spentBy(credentials: Credentials | undefined): string | undefined {
  return credentials?.refreshToken ?? credentials?.accessToken;
}

export function stampFor({ sessionId, generation = 0 }: Partial<SessionRecord>): Stamp {
  return { revision: randomId(), generation: generation + 1, sessionId, writtenAt: Date.now() };
}

/** The result of any refresh of a session that has been logged out. */
export function refusalAfterLogout(stamp: Stamp): SharedResult {
  const failure = { verdict: 'over', message: LOGGED_OUT, count: 1, pauseMs: 0 } as const;
  return { ...stamp, tokens: {}, failure };
}

export function isRefusal(result: SharedResult | undefined): boolean {
  return result?.failure?.verdict === 'over';
}

export function hasSuccessor({ tokens }: SharedResult, sent: Credentials): boolean {
  const successor = spentBy(tokens);
  return !!successor && successor !== spentBy(sent);
}

/** What a reply says that holds until another reply says otherwise. */
function lastingOf(later: Tokens, earlier: Tokens = {}): Tokens {
  const {
    user = earlier.user,
    idToken = earlier.idToken,
    tokenType = earlier.tokenType,
    sessionExpiresAt = earlier.sessionExpiresAt,
  } = later;
  return { user, idToken, tokenType, sessionExpiresAt };
}

/** @param before The last result for this token, from which the pause grows. */
export function toShared(
  { tokens, source, failure }: RefreshResult,
  sent: SessionRecord,
  before: SharedResult | undefined,
): SharedResult {
  const { accessToken, refreshToken = sent.refreshToken } = tokens;
  if (!failure) {
    const { expiresAt } = expiryOf(tokens, source, sent);
    return {
      ...stampFor(sent),
      tokens: { accessToken, refreshToken, ...lastingOf(tokens) },
      expiresAt,
    };
  }
  const { verdict, error, askedMs } = failure;
  const count = verdict === 'not-due' ? 0 : (before?.failure?.count ?? 0) + 1;
  const untilDueMs = (sent.expiresAt ?? 0) - Date.now();
  return {
    ...stampFor(sent),
    tokens: verdict === 'over' || !tokens.refreshToken ? {} : { refreshToken },
    failure: {
      verdict,
      message: error.message,
      count,
      pauseMs: verdict === 'over' ? 0 : count ? pauseMs(count, askedMs) : untilDueMs,
    },
  };
}

export function fromShared(result: SharedResult): RefreshResult {
  const { tokens, expiresAt, failure } = result;
  return {
    tokens: { ...tokens, lifetimeMs: expiresAt && expiresAt - Date.now() },
    // Like a login, a shared result may hand over a token that has expired since.
    source: expiresAt ? 'login' : 'renewal',
    failure: failure && failureOf(failure.verdict, failure.message, pauseLeftMs(result)),
  };
}

/** The result of a refresh that was never sent. */
export function unsent(verdict: 'failed' | 'over', message: string): RefreshResult {
  return { tokens: {}, source: 'renewal', failure: failureOf(verdict, message) };
}

export function noTurn(why: string): Turn {
  return { result: unsent('failed', `The refresh was not made, since ${why}.`), release: noop };
}

function failureOf(verdict: Verdict, message: string, askedMs?: number): Failure {
  const code = verdict === 'over' ? 'ERR_SESSION_EXPIRED' : 'ERR_REFRESH_FAILED';
  // The holder has made the retries.
  const final = verdict === 'retry' ? 'failed' : verdict;
  return { verdict: final, error: new AuthError(message, code), askedMs };
}

/**
 * Redis is down, and replicas A and B both spend Ann's token. B is refused, and would delete the
 * cookie that A has just set. So it only pauses, for as long as her old cookie may still arrive, and
 * a second refusal ends the session.
 */
export function doubtRefusal(
  result: SharedResult,
  before: SharedResult | undefined,
  graceMs: number,
): SharedResult {
  if (!isRefusal(result) || before?.failure?.wasDoubted) return result;
  const message = 'The refresh was refused while Redis was down: another replica may have made it.';
  const failure = { message, count: 1, pauseMs: graceMs, wasDoubted: true };
  return { ...result, failure: { ...failure, verdict: 'failed' } };
}

/** A writer's clock that is ahead must not stretch the pause. */
export function pauseLeftMs({ writtenAt, failure }: SharedResult): number {
  return Math.max((failure?.pauseMs ?? 0) - Math.max(Date.now() - writtenAt, 0), 0);
}

/** Two results along a chain, as one. What the later reply left out, the earlier still says. */
export function joinResults(earlier: SharedResult, later: SharedResult): SharedResult {
  const lasting = lastingOf(later.tokens, earlier.tokens);
  const withAccess = later.failure ? earlier : later;
  return {
    ...later,
    generation: Math.max(earlier.generation + 1, later.generation),
    tokens: { ...withAccess.tokens, refreshToken: later.tokens.refreshToken, ...lasting },
    expiresAt: withAccess.expiresAt,
    failure: earlier.failure && later.failure,
  };
}
