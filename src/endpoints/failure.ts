import type { Custody } from '../custody.js';
import { authError, type AuthError } from '../errors.js';
import { withoutQueries, type AuthEvent, type RefreshReason, type Verdict } from '../events.js';
import { isObject, isString } from '../platform/guards.js';
import { safely } from '../platform/tasks.js';
import { readDate } from '../tokens/fields.js';
import type { Credentials, Problem } from '../tokens/tokens.js';
import type { AuthClientOptions, ResponseView } from '../types.js';
import { explain, viewOf, type CallOutcome } from './call-outcome.js';
import { findErrorCode, judge, mayBeSpent } from './verdict.js';

export interface Failure {
  verdict: Verdict;
  error: AuthError;
  /** The end of that message, which says why. */
  detail?: string;
  /** From `Retry-After`. */
  askedMs?: number;
  /** The server may have rotated the token, and its reply was lost. */
  mayBeSpent?: boolean;
}

export interface FailureParts extends Pick<AuthClientOptions, 'refresh' | 'shouldEndSession'> {
  custody: Custody;
}

/** The two usual mistakes with a `refresh` URL look like any other 404 or refusal. */
function adviceFor({ refresh, custody }: FailureParts, verdict: Verdict, status?: number): string {
  if (isString(refresh) && status === 404) {
    return ' Check the refresh option: it is relative to baseURL.';
  }
  if (isString(refresh) && custody.holdsRefreshToken && (status === 400 || status === 422)) {
    return ' If the server wants another body than { refreshToken }, make refresh a function.';
  }
  return verdict === 'misconfigured' ? ' Check the refresh option.' : '';
}

/** One call to refresh, when it is over. */
interface RefreshCall {
  credentials: Credentials;
  reason: RefreshReason;
  outcome: CallOutcome;
  problem: Problem | undefined;
}

/** Judges a call to refresh, and words the error. A success gives nothing. */
export async function refreshFailure(
  parts: FailureParts,
  { credentials, reason, outcome, problem }: RefreshCall,
): Promise<Failure | undefined> {
  const { shouldEndSession } = parts;
  const { raw, reply, threw, error } = outcome;
  const code = findErrorCode(reply?.body, error);
  if (!code && !threw && !problem) return undefined;

  const status = problem?.status ?? reply?.status ?? 0;
  const evidence = { ...reply, status, code: code?.toLowerCase() ?? '', error, reason };
  let verdict = judge(evidence);
  const response = reply && viewOf(reply, raw);
  const ends = await safely(() => shouldEndSession?.({ response, error }));
  if (ends) verdict = 'over';
  else if (ends === false && verdict === 'over') verdict = 'failed';

  const [what, cause] = explain(outcome, credentials);
  const detail = [what, code].filter(Boolean).join(', ');
  const why = detail ? ` (${detail}).` : `. ${problem?.message}`;
  const isOver = verdict === 'over';
  let message = isOver
    ? `The refresh was refused${why} Sign in again.`
    : `The refresh failed${why}`;
  DEV: if (!threw && verdict === 'failed' && isObject(reply?.body)) {
    message += ' If it is a refusal, say so in shouldEndSession.';
  }
  DEV: message += adviceFor(parts, verdict, code ? undefined : status);
  return {
    verdict,
    detail: why,
    mayBeSpent: mayBeSpent(evidence),
    askedMs: reply && retryAfterMs(reply.headers),
    error: authError(isOver ? 'ERR_SESSION_EXPIRED' : 'ERR_REFRESH_FAILED', message, cause),
  };
}

export function failureEvent({ verdict, error }: Failure): AuthEvent {
  return { type: 'refresh-failure', verdict, message: withoutQueries(error) };
}

export function revokeError(reason: string, cause?: Error): AuthError {
  const message = `Signed out, but the revocation failed (${reason}).`;
  return authError('ERR_REVOKE_FAILED', message, cause);
}

const MAX_RETRY_AFTER_MS = 5 * 60_000;

/** RFC 9110 has two older forms: one with a year of two digits, and one with no time zone. */
function readHttpDate(text: string | null): number | undefined {
  return readDate(
    (text ?? '').replace(/-(\w{3})-(\d\d) /, ' $1 20$2 ').replace(/(\S+) (\d{4})$/, '$2 $1 GMT'),
  );
}

/** Reads `Retry-After`, in seconds or as a date. 0 if it is missing or unreadable. */
export function retryAfterMs(headers: ResponseView['headers']): number {
  const value = headers.get('retry-after') ?? '';
  // A date is on the server's clock, so it is set against the server's own `Date` if possible.
  const now = readHttpDate(headers.get('date')) ?? Date.now();
  const ms = /^\s*\d+(\.\d+)?\s*$/.test(value)
    ? Number(value) * 1000
    : (readHttpDate(value) ?? now) - now;
  return Math.min(Math.max(ms, 0), MAX_RETRY_AFTER_MS);
}
