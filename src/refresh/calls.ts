import type { AxiosInstance, AxiosResponse } from 'axios';
import type { AuthError } from '../errors.js';
import { originOf, resolveUrl } from '../platform/browser.js';
import { isString } from '../platform/guards.js';
import { guardRedirects } from '../platform/headers.js';
import type { Settings } from '../settings.js';
import type { Source } from '../tokens/expiry.js';
import { isOk } from '../tokens/reply.js';
import { complaintAbout, readTokens, type Credentials, type Tokens } from '../tokens/tokens.js';
import type { SessionCall } from '../types.js';
import { answerOf, explain } from './answer.js';
import { refreshFailure, revokeError, type Failure } from './failure.js';
import { createHttp } from './http.js';
import { createTokenHeaders } from './token-headers.js';

/** One attempt to refresh. A failed one may still have brought a new refresh token. */
export interface Attempt {
  tokens: Tokens;
  source: Source;
  failure?: Failure;
}

/** The two calls to the auth server. Neither rejects. */
export interface Calls {
  canRefresh(credentials: Credentials | undefined): boolean;
  refresh(credentials: Credentials, signal: AbortSignal): Promise<Attempt>;
  revoke(credentials: Credentials, signal: AbortSignal): Promise<AuthError | undefined>;
}

function postRefreshToken(
  url: string,
  { http, refreshToken }: SessionCall,
  headers: Record<string, string> = {},
): Promise<AxiosResponse> {
  const isSameOrigin = (href: string): boolean =>
    originOf(resolveUrl(href)) === originOf(resolveUrl(http.getUri({ url })));
  return http.post(url, refreshToken && { refreshToken }, {
    headers: { 'Content-Type': 'application/json', ...headers },
    beforeRedirect: guardRedirects(headers, isSameOrigin, http.defaults.beforeRedirect),
  });
}

export function createCalls(instance: AxiosInstance, settings: Settings): Calls {
  const { refresh, revoke, httpOnly } = settings;
  const tokenHeaders = createTokenHeaders(settings);

  function callOf(
    { accessToken, refreshToken }: Credentials,
    signal: AbortSignal,
    onResponse?: (body: unknown) => void,
  ): SessionCall {
    const http = createHttp(instance, signal, !!httpOnly, onResponse);
    return { accessToken, refreshToken, http, signal };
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
      const failure = await refreshFailure(settings, answer, complaintAbout(tokens), credentials);
      return { tokens, source, failure };
    },

    async revoke(credentials, signal) {
      const answer = await answerOf(async () => {
        const call = callOf(credentials, signal);
        if (!isString(revoke)) return revoke?.(call);
        const url = (): string => resolveUrl(instance.getUri({ url: revoke })).href;
        const hasCredential = call.accessToken !== undefined || httpOnly === 'both';
        const headers = hasCredential ? tokenHeaders(call.accessToken, 'POST', url) : {};
        return postRefreshToken(revoke, call, await headers);
      });
      if (!answer.threw && answer.reply && isOk(answer.reply)) return undefined;
      return revokeError(...explain(answer, credentials));
    },
  };
}
