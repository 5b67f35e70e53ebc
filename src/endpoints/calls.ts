import type { AxiosResponse } from 'axios';
import { authError, type AuthError } from '../errors.js';
import type { Emit, RefreshReason } from '../events.js';
import type { Host } from '../host.js';
import { fieldsOf, isString } from '../platform/guards.js';
import { OLD_REPLY_HEADER, OTHER_REPLY_HEADER } from '../platform/headers.js';
import { within } from '../platform/tasks.js';
import { resolveUrl } from '../platform/url.js';
import { isPage } from '../tokens/body.js';
import type { Source } from '../tokens/expiry.js';
import type { ReadTokens } from '../tokens/reader.js';
import { isOk } from '../tokens/reply.js';
import { failureIn, type Credentials, type Tokens } from '../tokens/tokens.js';
import type { AuthClientOptions, SessionCall } from '../types.js';
import { explain, outcomeOf } from './call-outcome.js';
import {
  failureEvent,
  refreshFailure,
  revokeError,
  type Failure,
  type FailureParts,
} from './failure.js';
import { createCall, type HttpParts } from './http.js';
import type { TokenHeaders } from './token-headers.js';
import { isBusyStatus, isRefusalStatus } from './verdict.js';

/** What came of one call to refresh. A failed one may still have brought a new refresh token. */
export interface RefreshResult {
  tokens: Tokens;
  source: Source;
  failure?: Failure;
  /** The server answered with a 2xx, and not with a page such as a captive portal's. */
  wasAnswered?: boolean;
}

/** The result of a refresh that has failed with no verdict of the server's. */
export function failedResult(
  message: string,
  tokens: Tokens = {},
): RefreshResult & { failure: Failure } {
  const error = authError('ERR_REFRESH_FAILED', message);
  return { tokens, source: 'renewal', failure: { verdict: 'failed', error } };
}

export interface RevokeFailure {
  error: AuthError;
  /** The server may want a good access token. */
  wasRefused?: boolean;
  /** The server has not judged the call, so a later one may get through. */
  isOutage: boolean;
}

/** The two calls to the auth server. Neither rejects. */
export interface Calls {
  /**
   * Runs calls with a signal that aborts after twice the timeout. They outlive their waiters, as the
   * old token may be spent, and a late reply the only way on. It gives nothing if the time is up.
   */
  run<T>(work: (signal: AbortSignal) => Promise<T>): Promise<T | undefined>;
  abortAll: () => void;
  /** Ask only when a refresh is due: the host may have to try a write. */
  canRefresh: (credentials: Credentials | undefined) => boolean;
  refresh: (
    credentials: Credentials,
    signal: AbortSignal,
    reason: RefreshReason,
  ) => Promise<RefreshResult>;
  revoke(credentials: Credentials, signal: AbortSignal): Promise<RevokeFailure | undefined>;
}

function postRefreshToken(
  url: string,
  { http, refreshToken }: SessionCall,
  headers?: Record<string, string>,
): Promise<AxiosResponse> {
  return http.post(url, refreshToken && { refreshToken }, {
    headers: { 'Content-Type': 'application/json', ...headers },
  });
}

export interface CallsParts
  extends HttpParts, FailureParts, Pick<AuthClientOptions, 'revoke' | 'readReply'> {
  refreshTimeoutMs: number;
  host: Pick<Host, 'mayWrite' | 'beforeRefresh'>;
  readTokens: ReadTokens;
  tokenHeaders: TokenHeaders;
  emit?: Emit;
}

export function createCalls(parts: CallsParts): Calls {
  const { refresh, revoke, custody, host, emit } = parts;
  const inFlight = new Set<AbortController>();

  return {
    async run(work) {
      const call = new AbortController();
      inFlight.add(call);
      const working = work(call.signal);
      const isInTime = await within(2 * parts.refreshTimeoutMs, working);
      inFlight.delete(call);
      if (!isInTime) call.abort();
      return isInTime ? working : undefined;
    },

    abortAll: () => inFlight.forEach((call) => call.abort()),

    canRefresh(credentials) {
      if (!refresh) return false;
      const needsToken = isString(refresh) || 'needsRefreshToken' in refresh;
      if (needsToken && custody.holdsRefreshToken && !credentials?.refreshToken) return false;
      host.beforeRefresh?.();
      return host.mayWrite();
    },

    async refresh(credentials, signal, reason) {
      let source: Source = 'renewal';
      let received: unknown;
      let isOthers: unknown;
      emit?.({ type: 'refresh-start', reason });
      const outcome = await outcomeOf(async () => {
        const call = createCall(parts, credentials, signal, (body, headers) => {
          source = fieldsOf(headers)[OLD_REPLY_HEADER] ? 'old' : 'http';
          isOthers = fieldsOf(headers)[OTHER_REPLY_HEADER];
          received = body;
        });
        const raw = await (isString(refresh) ? postRefreshToken(refresh, call) : refresh?.(call));
        // A text body that the function passed on is still a body: "OK" is no token.
        return isString(raw) && raw === received ? { status: 200, headers: {}, data: raw } : raw;
      });
      const { reply, threw } = outcome;
      const { tokens = {}, problem } = (reply && parts.readTokens(reply, parts.readReply)) ?? {};
      const failure = await refreshFailure(parts, { credentials, reason, outcome, problem });
      emit?.(failure ? failureEvent(failure) : { type: 'refresh-success' });
      const wasAnswered = reply && !threw && isOk(reply.status) && !isPage(reply.body);
      const { refreshToken = credentials.refreshToken } = tokens;
      return { tokens: isOthers ? { refreshToken } : tokens, source, failure, wasAnswered };
    },

    async revoke(credentials, signal) {
      const outcome = await outcomeOf(async () => {
        const call = createCall(parts, credentials, signal);
        if (!isString(revoke)) return revoke?.(call);
        const url = (): string => resolveUrl(call.http.getUri({ url: revoke })).href;
        const hasCredential = call.accessToken !== undefined || !custody.holdsAccessToken;
        const headers = hasCredential ? parts.tokenHeaders(call.accessToken, 'POST', url) : {};
        return postRefreshToken(revoke, call, await headers);
      });
      const { reply, threw, error } = outcome;
      const isServed = reply && !threw && isOk(reply.status);
      const status = isServed ? failureIn(reply.body) : (reply?.status ?? 0);
      if (status === undefined || fieldsOf(error).wasServed) return undefined;
      const [what, cause] = explain(outcome, credentials);
      return {
        error: revokeError(what || 'a failure in its body', cause),
        wasRefused: isRefusalStatus(status),
        isOutage: !status || isBusyStatus(status),
      };
    },
  };
}
