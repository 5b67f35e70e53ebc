import type { ClientParts } from './parts.js';
import { createCalls, type RefreshResult } from '../endpoints/calls.js';
import { authError } from '../errors.js';
import type { RefreshReason } from '../events.js';
import { fieldsOf, hasMethods, isString } from '../platform/guards.js';
import { MAIN_TOKEN_HEADER } from '../platform/headers.js';
import { deferred } from '../platform/tasks.js';
import type { SessionRecord } from '../record/format.js';
import { nextRevision, withTokens } from '../record/record.js';
import type { FetchToken } from '../renewal/lazy-token.js';
import type { Renewed } from '../renewal/spend.js';
import type { SessionCall } from '../types.js';

function failed(message: string, tokens = {}): RefreshResult {
  const error = authError('ERR_REFRESH_FAILED', message);
  return { tokens, source: 'renewal', failure: { verdict: 'failed', error } };
}

/** Makes the function that spends the session's refresh token, in its turn, on an audience's token. */
export function createGrant(parts: ClientParts, params: Record<string, string>): FetchToken {
  const { refresh, session, sync, calls, turns, flights } = parts;

  async function send(
    record: SessionRecord,
    signal: AbortSignal,
    reason: RefreshReason,
  ): Promise<RefreshResult> {
    if (!calls.canRefresh(record)) return failed('The session has no refresh token.');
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
    const result = await createCalls({ ...parts, ...own }).refresh(record, signal, reason);
    if (result.failure || (wereParamsRead && !isMainToken)) return result;
    const message = isMainToken
      ? "serverAuth.refreshRoute gives only the main API's token."
      : "The refresh function did not read call.params, so it got the main API's token.";
    return failed(message, result.tokens);
  }

  /** Gives nothing if the call is to be made again. */
  async function spend(
    record: SessionRecord,
    signal: AbortSignal,
    reason: RefreshReason,
    onRotated: (renewed: Renewed) => void,
  ): Promise<RefreshResult | undefined> {
    const { version } = session.state;
    const sentAt = performance.now();
    const result = await send(record, signal, reason);
    const { tokens, source, failure } = result;
    await sync.pull();
    const current = session.state.version === version ? session.state.record : undefined;

    const { refreshToken = record.refreshToken } = tokens;
    if (refreshToken !== record.refreshToken) {
      // `updatedAt` stays, which tells a refresh that waits that it still has work to do.
      const next = current && {
        ...nextRevision(current),
        refreshToken,
        sessionExpiresAt: withTokens(current, tokens, source).sessionExpiresAt,
      };
      onRotated({ refreshToken, revision: next?.revision });
      if (next) sync.commit(next);
    } else if (current && failure && (failure.mayBeSpent || signal.aborted)) {
      session.dispatch({ type: 'reply-lost', sentAt });
    }
    // A refusal may only mean that somebody else has spent the token. And a reply that the worker
    // has kept for another audience brings only the refresh token.
    return (failure ? current : tokens.accessToken) ? result : undefined;
  }

  async function inTurn(
    reason: RefreshReason,
    isWanted: () => boolean,
  ): Promise<RefreshResult | undefined> {
    const { state } = session;
    const signal = session.signal();
    const turn = await turns.takeTurn(state.record, signal, 'requested');
    const [tokens, endCall] = deferred<Renewed | undefined>();
    let renewed: Renewed | undefined;
    let result: RefreshResult | undefined;
    await calls.run(async (callSignal) => {
      await sync.pull();
      const { record } = session.state;
      if (!record || signal.aborted || callSignal.aborted || !isWanted()) return;
      flights.note(record, tokens);
      result = failed('Its call was given up.');
      result = await spend(record, callSignal, reason, (rotated) => (renewed = rotated));
    });
    endCall(renewed);
    turn.release(renewed ? 'spent' : undefined);
    return result;
  }

  return async (reason, isWanted) => {
    const { id } = session.state;
    const isOpen = (): boolean => isWanted() && session.state.id === id;
    let result: RefreshResult | undefined;
    // A peer that has the turn first leaves a new record, and that one's turn is waited for.
    while (!result && isOpen()) result = await inTurn(reason, isOpen);
    return result;
  };
}
