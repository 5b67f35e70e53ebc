import type { AxiosInstance, AxiosResponse } from 'axios';
import type { AuthError } from '../errors.js';
import { fieldsOf, isString } from '../platform/guards.js';
import { OLD_REPLY_HEADER } from '../platform/headers.js';
import { within } from '../platform/tasks.js';
import { resolveUrl } from '../platform/url.js';
import type { Settings } from '../settings.js';
import { isPage } from '../tokens/body.js';
import type { Source } from '../tokens/expiry.js';
import { isOk } from '../tokens/reply.js';
import { failureIn, readTokens, type Credentials, type Tokens } from '../tokens/tokens.js';
import type { SessionCall } from '../types.js';
import { answerOf, explain } from './answer.js';
import { failureEvent, refreshFailure, revokeError, type Failure } from './failure.js';
import { createCall } from './http.js';
import { createTokenHeaders } from './token-headers.js';
import { isRefusalStatus, type RefreshReason } from './verdict.js';

/** One attempt to refresh. A failed one may still have brought a new refresh token. */
export interface Attempt {
  tokens: Tokens;
  source: Source;
  failure?: Failure;
  /** The server answered with a 2xx, and not with a page such as a captive portal's. */
  wasAnswered?: boolean;
}

export interface RevokeFailure {
  error: AuthError;
  /** The server may want a good access token. */
  wasRefused?: boolean;
}

/** The two calls to the auth server. Neither rejects. */
export interface Calls {
  /**
   * Runs calls with a signal that aborts after twice the timeout. They outlive their waiters, as the
   * old token may be spent, and a late reply the only way on.
   */
  run(work: (signal: AbortSignal) => Promise<void>): Promise<void>;
  abortAll: () => void;
  canRefresh: (credentials: Credentials | undefined) => boolean;
  refresh(credentials: Credentials, signal: AbortSignal, reason: RefreshReason): Promise<Attempt>;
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

export function createCalls(
  instance: AxiosInstance,
  settings: Settings,
  isApi: (url: URL) => boolean,
): Calls {
  const { refresh, revoke, httpOnly, emit } = settings;
  const tokenHeaders = createTokenHeaders(settings);
  const inFlight = new Set<AbortController>();

  return {
    async run(work) {
      const call = new AbortController();
      inFlight.add(call);
      if (!(await within(2 * settings.refreshTimeoutMs, work(call.signal)))) call.abort();
      inFlight.delete(call);
    },

    abortAll: () => inFlight.forEach((call) => call.abort()),

    canRefresh(credentials) {
      if (!refresh || settings.isReadOnly()) return false;
      const needsToken = isString(refresh) || 'needsRefreshToken' in refresh;
      return !needsToken || !!httpOnly || !!credentials?.refreshToken;
    },

    async refresh(credentials, signal, reason) {
      let source: Source = 'renewal';
      let received: unknown;
      emit?.({ type: 'refresh-start', reason });
      const answer = await answerOf(async () => {
        const call = createCall(instance, settings, isApi, credentials, signal, (body, headers) => {
          source = fieldsOf(headers)[OLD_REPLY_HEADER] ? 'old' : 'http';
          received = body;
        });
        const raw = await (isString(refresh) ? postRefreshToken(refresh, call) : refresh?.(call));
        // A text body that the function passed on is still a body: "OK" is no token.
        return isString(raw) && raw === received ? { status: 200, headers: {}, data: raw } : raw;
      });
      const { reply, threw } = answer;
      const tokens = reply ? readTokens(reply, settings, settings.readReply) : {};
      const failure = await refreshFailure(settings, answer, tokens, credentials, reason);
      emit?.(failure ? failureEvent(failure) : { type: 'refresh-success' });
      const wasAnswered = reply && !threw && isOk(reply.status) && !isPage(reply.body);
      return { tokens, source, failure, wasAnswered };
    },

    async revoke(credentials, signal) {
      const answer = await answerOf(async () => {
        const call = createCall(instance, settings, isApi, credentials, signal);
        if (!isString(revoke)) return revoke?.(call);
        const url = (): string => resolveUrl(call.http.getUri({ url: revoke })).href;
        const hasCredential = call.accessToken !== undefined || !settings.sendsToken;
        const headers = hasCredential ? tokenHeaders(call.accessToken, 'POST', url) : {};
        return postRefreshToken(revoke, call, await headers);
      });
      const { reply, threw, error } = answer;
      const isServed = reply && !threw && isOk(reply.status);
      const status = isServed ? failureIn(reply.body) : (reply?.status ?? 0);
      if (status === undefined || fieldsOf(error).wasServed) return undefined;
      const [what, cause] = explain(answer, credentials);
      return {
        error: revokeError(what || 'a failure in its body', cause),
        wasRefused: isRefusalStatus(status),
      };
    },
  };
}
