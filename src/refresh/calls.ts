import type { AxiosInstance, AxiosResponse } from 'axios';
import { authError, safeCause, type AuthError } from '../errors.js';
import { resolveUrl } from '../platform/browser.js';
import { fieldsOf, isNumber, isString } from '../platform/guards.js';
import { safely } from '../platform/tasks.js';
import type { Settings } from '../settings.js';
import { isFetchResponse, jsonOf } from '../tokens/body.js';
import type { Source } from '../tokens/expiry.js';
import { isOk, isResponse, openReply, type Reply } from '../tokens/reply.js';
import { complaintAbout, readTokens, type Tokens } from '../tokens/tokens.js';
import type { MaybePromise, ResponseView, SessionCall } from '../types.js';
import { retryAfterMs } from './backoff.js';
import { createHttp } from './http.js';
import { judgeCode, judgeStatus, type Verdict } from './verdict.js';

export type Credentials = Pick<SessionCall, 'accessToken' | 'refreshToken'>;

export interface Failure {
  verdict: Verdict;
  error: AuthError;
  /** From `Retry-After`. */
  askedMs: number;
}

/** One attempt to refresh. A failed one may still have brought a new refresh token. */
export interface Attempt {
  tokens: Tokens;
  source: Source;
  failure?: Failure;
}

/** The two calls to the auth server. Neither rejects. */
export interface Calls {
  canRefresh(credentials: Credentials | undefined): boolean;
  refresh(credentials: Credentials | undefined, signal: AbortSignal): Promise<Attempt>;
  revoke(credentials: Credentials | undefined, signal: AbortSignal): Promise<AuthError | undefined>;
}

interface Answer {
  /** The response as it came. */
  raw?: unknown;
  reply?: Reply;
  threw?: boolean;
  error?: unknown;
}

export function tokenHeaders(
  { headers }: Settings,
  accessToken: string | undefined,
  method: string,
  url: () => string,
): MaybePromise<Record<string, string>> {
  if (headers) return headers({ accessToken, method, url: url() });
  return accessToken ? { Authorization: `Bearer ${accessToken}` } : {};
}

function postRefreshToken(
  url: string,
  { http, refreshToken }: SessionCall,
  headers: Record<string, string> = {},
): Promise<AxiosResponse> {
  return http.post(url, refreshToken && { refreshToken }, {
    headers: { 'Content-Type': 'application/json', ...headers },
    sensitiveHeaders: [...(http.defaults.sensitiveHeaders ?? []), ...Object.keys(headers)],
  });
}

/** Finds the server's answer, whether the call returns it, throws it, or throws an error with it. */
async function answerOf(call: () => unknown): Promise<Answer> {
  try {
    const raw = await call();
    return { raw, reply: await openReply(raw) };
  } catch (error) {
    const raw = isResponse(error) ? error : fieldsOf(error).response;
    if (!isNumber(fieldsOf(raw).status)) return { threw: true, error };
    const response = isFetchResponse(raw) ? raw : { headers: {}, ...fieldsOf(raw) };
    const reply = await Promise.resolve(openReply(response)).catch(() => undefined);
    return { raw, reply, threw: true, error };
  }
}

function viewOf({ status, headers, body }: Reply, raw: unknown): ResponseView {
  const { method = 'post', url = fieldsOf(raw).url ?? '' } = fieldsOf(fieldsOf(raw).config);
  return {
    status,
    method: String(method).toUpperCase(),
    url: String(url),
    headers,
    json: () => jsonOf(() => body),
  };
}

/** Says what went wrong, in words that hold no token. */
function explain({ reply, threw, error }: Answer, credentials?: Credentials): [string, Error?] {
  const cause = threw ? safeCause(error, credentials) : undefined;
  if (reply && !isOk(reply)) return [`status ${reply.status}`, cause];
  const tooLarge = cause?.message.startsWith('maxContentLength');
  return [tooLarge ? 'a reply over 1 MB' : cause?.message || (cause?.name ?? ''), cause];
}

export function createCalls(instance: AxiosInstance, settings: Settings): Calls {
  const { refresh, revoke, httpOnly, shouldEndSession } = settings;

  function callOf(
    { accessToken, refreshToken }: Credentials = {},
    signal: AbortSignal,
    onResponse?: (body: unknown) => void,
  ): SessionCall {
    const http = createHttp(instance, signal, !!httpOnly, onResponse);
    return { accessToken, refreshToken, http, signal };
  }

  /** The two usual mistakes with a `refresh` URL look like any other 404 or refusal. */
  function adviceFor(verdict: Verdict, status: number | undefined): string {
    if (isString(refresh) && status === 404)
      return ' Check the refresh option: it is relative to baseURL.';
    if (isString(refresh) && !httpOnly && (status === 400 || status === 422)) {
      return ' If the server wants another body than { refreshToken }, make refresh a function.';
    }
    return verdict === 'misconfigured' ? ' Check the refresh option.' : '';
  }

  async function failureOf(
    answer: Answer,
    complaint: string | undefined,
    credentials: Credentials | undefined,
  ): Promise<Failure | undefined> {
    const { raw, reply, threw, error } = answer;
    const [byCode, code] = judgeCode(reply?.body, error) ?? [];
    if (!byCode && !threw && !complaint) return undefined;

    let verdict = byCode ?? judgeStatus(reply, error);
    const response = reply && viewOf(reply, raw);
    const ends = await safely(() => shouldEndSession?.({ response, error }));
    if (ends) verdict = 'over';
    else if (ends === false && verdict === 'over') verdict = 'failed';

    const [reason, cause] = explain(answer, credentials);
    const detail = [reason, code].filter(Boolean).join(', ');
    const why = detail ? ` (${detail}).` : `. ${complaint}`;
    const advice = adviceFor(verdict, code ? undefined : reply?.status);
    return {
      verdict,
      askedMs: reply ? retryAfterMs(reply.headers) : 0,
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

  return {
    canRefresh(credentials) {
      if (!refresh || settings.readOnly) return false;
      const needsToken = isString(refresh) || 'needsRefreshToken' in refresh;
      return !needsToken || !!httpOnly || !!credentials?.refreshToken;
    },

    async refresh(credentials, signal) {
      let source: Source = 'renewal';
      let received: unknown;
      const answer = await answerOf(async () => {
        const call = callOf(credentials, signal, (body) => {
          source = 'http';
          received = body;
        });
        const raw = await (isString(refresh) ? postRefreshToken(refresh, call) : refresh?.(call));
        // A text body that the function passed on is still a body: "OK" is no token.
        return isString(raw) && raw === received ? { status: 200, headers: {}, data: raw } : raw;
      });
      const tokens = answer.reply ? readTokens(answer.reply, httpOnly) : {};
      return {
        tokens,
        source,
        failure: await failureOf(answer, complaintAbout(tokens), credentials),
      };
    },

    async revoke(credentials, signal) {
      const answer = await answerOf(async () => {
        const call = callOf(credentials, signal);
        if (!isString(revoke)) return revoke?.(call);
        const url = (): string => resolveUrl(instance.getUri({ url: revoke })).href;
        const hasCredential = call.accessToken !== undefined || httpOnly === 'both';
        const headers = hasCredential ? tokenHeaders(settings, call.accessToken, 'POST', url) : {};
        return postRefreshToken(revoke, call, await headers);
      });
      if (!answer.threw && answer.reply && isOk(answer.reply)) return undefined;
      const [reason, cause] = explain(answer, credentials);
      return revokeError(reason, cause);
    },
  };
}

export function revokeError(reason: string, cause?: Error): AuthError {
  return authError(
    'ERR_REVOKE_FAILED',
    `Signed out, but the revocation failed (${reason}).`,
    cause,
  );
}
