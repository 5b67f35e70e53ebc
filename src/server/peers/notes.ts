/* From an attempt to a note for the others, and back. */
import type { Attempt } from '../../endpoints/calls.js';
import type { Failure } from '../../endpoints/failure.js';
import type { Verdict } from '../../endpoints/verdict.js';
import { AuthError } from '../../index.js';
import { randomId } from '../../platform/browser.js';
import type { SessionRecord } from '../../record/format.js';
import { pauseMs } from '../../renewal/backoff.js';
import { expiryOf } from '../../tokens/expiry.js';
import type { Credentials } from '../../tokens/tokens.js';
import type { Kind, Note } from './ledger.js';

/** What a refresh spends. Some servers have no refresh token, and exchange the access token. */
export function spentBy(credentials: Credentials | undefined): string | undefined {
  return credentials?.refreshToken ?? credentials?.accessToken;
}

/** A note on the record's token that says nothing yet. */
export function blankNote({ sessionId, generation = 0 }: Partial<SessionRecord>): Note {
  const writtenAt = Date.now();
  return { revision: randomId(), generation: generation + 1, sessionId, writtenAt, tokens: {} };
}

export function logoutNote(record: Partial<SessionRecord>): Note {
  const message = 'The session was logged out. Sign in again.';
  return { ...blankNote(record), failure: { verdict: 'over', message, count: 1, pauseMs: 0 } };
}

/** @param before The note of the last attempt with this token, from which the pause grows. */
export function noteOf(attempt: Attempt, sent: SessionRecord, before: Note | undefined): Note {
  const { tokens, source, failure } = attempt;
  const { accessToken, refreshToken = sent.refreshToken, user, tokenType } = tokens;
  if (!failure) {
    const { expiresAt } = expiryOf(tokens, source, sent);
    return {
      ...blankNote(sent),
      tokens: { accessToken, refreshToken, user, tokenType },
      expiresAt,
    };
  }
  const { verdict, error, askedMs } = failure;
  const count = verdict === 'not-due' ? 0 : (before?.failure?.count ?? 0) + 1;
  const untilDueMs = (sent.expiresAt ?? 0) - Date.now();
  return {
    ...blankNote(sent),
    tokens: verdict === 'over' || !tokens.refreshToken ? {} : { refreshToken },
    failure: {
      verdict,
      message: error.message,
      count,
      pauseMs: verdict === 'over' ? 0 : count ? pauseMs(count, askedMs) : untilDueMs,
    },
  };
}

export function kindOf({ tokens }: Note, sent: SessionRecord): Kind {
  const successor = spentBy(tokens);
  return successor && successor !== spentBy(sent) ? 'rotation' : 'attempt';
}

/**
 * Redis is down, and replicas A and B both spend Ann's token. B is refused, and would delete the
 * cookie that A has just set. So it only pauses, for as long as her old cookie may still arrive, and
 * a second refusal ends the session.
 */
export function doubtRefusal(note: Note, before: Note | undefined, graceMs: number): Note {
  if (note.failure?.verdict !== 'over' || before?.failure?.wasDoubted) return note;
  const message = 'The refresh was refused while Redis was down: another replica may have made it.';
  const failure = { message, count: 1, pauseMs: graceMs, wasDoubted: true };
  return { ...note, failure: { ...failure, verdict: 'failed' } };
}

/** A writer's clock that is ahead must not stretch the pause. */
export function pauseLeftMs({ writtenAt, failure }: Note): number {
  return Math.max((failure?.pauseMs ?? 0) - Math.max(Date.now() - writtenAt, 0), 0);
}

/** Two notes along a chain, as one. What the later reply left out, the earlier still says. */
export function joinNotes(earlier: Note, later: Note): Note {
  const { user = earlier.tokens.user, tokenType = earlier.tokens.tokenType } = later.tokens;
  const withAccess = later.failure ? earlier : later;
  return {
    ...later,
    generation: Math.max(earlier.generation + 1, later.generation),
    tokens: { ...withAccess.tokens, refreshToken: later.tokens.refreshToken, user, tokenType },
    expiresAt: withAccess.expiresAt,
    failure: earlier.failure && later.failure,
  };
}

export function failureOf(verdict: Verdict, message: string, askedMs?: number): Failure {
  const code = verdict === 'over' ? 'ERR_SESSION_EXPIRED' : 'ERR_REFRESH_FAILED';
  // The holder has made the retries.
  const final = verdict === 'retry' ? 'failed' : verdict;
  return { verdict: final, error: new AuthError(message, code), askedMs };
}

export function attemptOf(note: Note): Attempt {
  const { tokens, expiresAt, failure } = note;
  return {
    tokens: { ...tokens, lifetimeMs: expiresAt && expiresAt - Date.now() },
    // Like a login, a note may hand over a token that has expired since.
    source: expiresAt ? 'login' : 'renewal',
    failure: failure && failureOf(failure.verdict, failure.message, pauseLeftMs(note)),
  };
}
