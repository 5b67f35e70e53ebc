import { authError, type AuthError } from '../errors.js';
import { withoutQueries, type AuthEvent } from '../events.js';
import { isString } from '../platform/guards.js';
import { safely } from '../platform/tasks.js';
import type { Settings } from '../settings.js';
import type { Credentials, Tokens } from '../tokens/tokens.js';
import { explain, viewOf, type Answer } from './answer.js';
import { retryAfterMs } from './retry-after.js';
import { findErrorCode, judge, type RefreshReason, type Verdict } from './verdict.js';

export interface Failure {
  verdict: Verdict;
  error: AuthError;
  /** From `Retry-After`. */
  askedMs?: number;
}

/** The two usual mistakes with a `refresh` URL look like any other 404 or refusal. */
function adviceFor({ refresh, httpOnly }: Settings, verdict: Verdict, status?: number): string {
  if (isString(refresh) && status === 404) {
    return ' Check the refresh option: it is relative to baseURL.';
  }
  if (isString(refresh) && !httpOnly && (status === 400 || status === 422)) {
    return ' If the server wants another body than { refreshToken }, make refresh a function.';
  }
  return verdict === 'misconfigured' ? ' Check the refresh option.' : '';
}

/** Judges the answer to a refresh, and words the error. A success gives nothing. */
export async function refreshFailure(
  settings: Settings,
  answer: Answer,
  { complaint, failedWith }: Tokens,
  credentials: Credentials,
  reason: RefreshReason,
): Promise<Failure | undefined> {
  const { shouldEndSession } = settings;
  const { raw, reply, threw, error } = answer;
  const code = findErrorCode(reply?.body, error);
  if (!code && !threw && !complaint) return undefined;

  const status = failedWith ?? reply?.status ?? 0;
  let verdict = judge({ ...reply, status, code: code?.toLowerCase() ?? '', error, reason });
  const response = reply && viewOf(reply, raw);
  const ends = await safely(() => shouldEndSession?.({ response, error }));
  if (ends) verdict = 'over';
  else if (ends === false && verdict === 'over') verdict = 'failed';

  const [what, cause] = explain(answer, credentials);
  const detail = [what, code].filter(Boolean).join(', ');
  const why = detail ? ` (${detail}).` : `. ${complaint}`;
  const advice = adviceFor(settings, verdict, code ? undefined : status);
  return {
    verdict,
    askedMs: reply && retryAfterMs(reply.headers),
    error:
      verdict === 'over'
        ? authError(
            'ERR_SESSION_EXPIRED',
            `The refresh was refused${why} Sign in again.${advice}`,
            cause,
          )
        : authError('ERR_REFRESH_FAILED', `The refresh failed${why}${advice}`, cause),
  };
}

export function failureEvent({ verdict, error }: Failure): AuthEvent {
  return { type: 'refresh-failure', verdict, message: withoutQueries(error) };
}

export function revokeError(reason: string, cause?: Error): AuthError {
  const message = `Signed out, but the revocation failed (${reason}).`;
  return authError('ERR_REVOKE_FAILED', message, cause);
}
