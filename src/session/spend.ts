import { sleep, within } from '../platform/tasks.js';
import { retryDelayMs } from '../refresh/backoff.js';
import type { Attempt } from '../refresh/calls.js';
import type { Failure } from '../refresh/failure.js';
import type { RefreshReason } from '../refresh/verdict.js';
import {
  endedRecord,
  foundRecord,
  nextRevision,
  withTokens,
  type SessionRecord,
} from '../tokens/record.js';
import type { Tokens } from '../tokens/tokens.js';
import type { Parts } from './parts.js';

/**
 * Spends the current refresh token, in this tab's turn, and applies what comes of it. Resolves to
 * the new tokens even if the session has moved on, so that a logout can revoke them.
 *
 * @param fail Takes a failure that keeps the session, and what is to be stored in spite of it.
 */
export async function spendRefreshToken(
  { settings, session, sync, calls, tabs, mark }: Parts,
  moved: AbortSignal,
  call: AbortController,
  reason: RefreshReason,
  fail: (failure: Failure, salvaged?: SessionRecord) => void,
): Promise<Tokens | undefined> {
  let tokens: Tokens | undefined;
  let spent = false;

  function apply(attempt: Attempt, base: SessionRecord): void {
    const { record } = session;
    const { failure } = attempt;
    const next = nextRevision(record ?? base);
    if (!failure) return sync.commit(withTokens(next, attempt.tokens, attempt.source));

    const { verdict, error } = failure;
    const { refreshToken } = attempt.tokens;
    // A restore is tried again only for as long as something keeps it from the server.
    const mayPass = verdict === 'retry' || (verdict === 'failed' && !attempt.wasAnswered);
    if (verdict === 'over') {
      if (!record) session.settleAnonymous();
      // Else a response has since brought a token that the server has not refused.
      else if (record === base) sync.commit(endedRecord(base, 'expired'), { error });
    } else if (!record && !mayPass) session.settleAnonymous(error);
    else fail(failure, refreshToken ? { ...next, refreshToken } : undefined);
  }

  async function attemptInTurn(): Promise<void> {
    for (let count = 1; ; count++) {
      await sync.pull();
      if (moved.aborted || call.signal.aborted) return;
      if (!session.record && mark.isSet()) return session.settleAnonymous();
      const base = session.record ?? foundRecord(session.latest, Date.now());
      const attempt = await calls.refresh(base, call.signal, reason);

      const { failure } = attempt;
      if (!failure || attempt.tokens.refreshToken) tokens = attempt.tokens;
      spent = !!tokens || failure?.verdict === 'over';
      const retry = !spent && failure?.verdict === 'retry' && retryDelayMs(count, failure.askedMs);
      if (!retry) {
        await sync.pull();
        return session.moved === moved ? apply(attempt, base) : undefined;
      }
      await sleep(retry, moved);
    }
  }

  const release = await tabs.takeTurn(session.record?.revision, moved);
  // The call outlives its waiters: the old token may be spent, and its reply the only way on.
  if (!(await within(2 * settings.refreshTimeoutMs, attemptInTurn()))) call.abort();
  release(spent && session.moved !== moved);
  return tokens;
}
