import { failedResult, type Calls, type RefreshResult } from '../endpoints/calls.js';
import type { Internals } from '../internals.js';
import { fieldsOf, hasMethods, isString } from '../platform/guards.js';
import { MAIN_TOKEN_HEADER } from '../platform/headers.js';
import { nextRevision, withTokens } from '../record/record.js';
import type { FetchToken } from '../renewal/lazy-token.js';
import type { Spending } from '../renewal/spend.js';
import { isOtherUser } from '../tokens/claims.js';
import type { Tokens } from '../tokens/tokens.js';
import type { SessionCall } from '../types.js';
import { findIgnoredParam } from './ignored-params.js';

/** Makes the call for an audience's token. It fails if it can tell that the main API's has come. */
function callWith(parts: Internals, params: Record<string, string>): Calls['refresh'] {
  const { refresh } = parts;
  return async (credentials, signal, reason) => {
    if (!parts.callsWith({}).canRefresh(credentials)) {
      return failedResult('The session has no refresh token.');
    }
    let wereParamsRead = isString(refresh);
    let isMainToken = false;

    function noteMainToken<T>(response: T): T {
      const { headers } = fieldsOf(response);
      isMainToken ||= hasMethods(headers, 'has') && (headers as Headers).has(MAIN_TOKEN_HEADER);
      return response;
    }

    async function refreshWithParams(call: SessionCall): Promise<unknown> {
      const { http, refreshToken } = call;
      // The service worker must not take the reply to one audience's call for another's.
      Object.assign(http.defaults, { authAudience: JSON.stringify(params) });
      http.interceptors.response.use(noteMainToken);
      if (isString(refresh)) {
        const headers = { 'Content-Type': 'application/json' };
        return http.post(refresh, { ...params, refreshToken }, { headers });
      }
      const reply = await refresh?.({
        ...call,
        get params() {
          wereParamsRead = true;
          return { ...params };
        },
      });
      return noteMainToken(reply);
    }

    // The lazy token tells `onEvent`, and no verdict here is about the session.
    const own = { refresh: refreshWithParams, emit: undefined, shouldEndSession: undefined };
    const result = await parts.callsWith(own).refresh(credentials, signal, reason);
    if (result.failure) return result;
    const refuse = (message: string): RefreshResult => failedResult(message, result.tokens);
    if (isMainToken) return refuse("serverAuth.refreshRoute gives only the main API's token.");
    if (!wereParamsRead) {
      return refuse(
        "The refresh function did not read call.params, so it got the main API's token.",
      );
    }
    const ignored = findIgnoredParam(params, result.tokens.accessToken, credentials.accessToken);
    if (!ignored) return result;
    return refuse(
      `The server ignored ${ignored} "${params[ignored]}", and gave a token with the main API's aud. Allow that API for this refresh token.`,
    );
  };
}

/** The session takes the next refresh token, and keeps its access token. Released tabs tell by `updatedAt`. */
const rotate: Spending['apply'] = ({ tokens, source }, record) => {
  const { refreshToken } = tokens;
  if (!refreshToken) return undefined;
  const { sessionExpiresAt } = withTokens(record, tokens, source);
  return { ...nextRevision(record), refreshToken, sessionExpiresAt };
};

/** Makes the function that spends one login's refresh token, in its turn, on an audience's token. */
export function createGrant(parts: Internals, params: Record<string, string>): FetchToken {
  const { session, flights } = parts;
  const { id } = session.state;
  const callForAudience = callWith(parts, params);
  let last: Tokens | undefined;

  /**
   * A cookie or an SDK may have changed users unseen. But some providers give each API another `sub`,
   * so a stranger's is only a reason to refresh the session, which then tells who is there.
   */
  async function checkUser(result: RefreshResult): Promise<RefreshResult> {
    const { record } = session.state;
    if (record && !record.refreshToken && isOtherUser(last ?? record, result.tokens)) {
      const failure = await flights.join('restore', true);
      if (failure) return { ...result, failure };
    }
    last = result.tokens;
    return result;
  }

  return async (reason, isOpen) => {
    let granted: RefreshResult | undefined;
    const isWanted = (): boolean => !granted && isOpen() && session.state.id === id;

    // The session, and a logout's revocation, are shown nothing of the audience's own token.
    const call: Calls['refresh'] = async (sent, ...rest) => {
      const result = await callForAudience(sent, ...rest);
      const { accessToken, refreshToken, sessionExpiresAt } = result.tokens;
      if (accessToken && !result.failure) granted = result;
      const successor = refreshToken === sent.refreshToken ? undefined : refreshToken;
      return { ...result, tokens: { refreshToken: successor, sessionExpiresAt } };
    };

    // A reply that the worker has kept for another audience brings only the refresh token.
    while (isWanted()) {
      const result = await parts.spend({
        reason,
        isWanted,
        isOnce: true,
        isForAudience: true,
        call,
        apply: rotate,
      });
      if (result?.failure) return result;
      if (!result && isWanted()) return failedResult('Its call was given up.');
    }
    return granted && checkUser(granted);
  };
}
