import type { Attempt, Calls } from '../endpoints/calls.js';
import type { Failure } from '../endpoints/failure.js';
import type { RefreshReason } from '../endpoints/verdict.js';
import type { TakeTurn } from '../peers/port.js';
import { sleep } from '../platform/tasks.js';
import type { SessionRecord } from '../record/format.js';
import { endedRecord, nextRevision, restoredRecord, withTokens } from '../record/record.js';
import type { Session } from '../session/session.js';
import type { Sync } from '../session/sync.js';
import type { Tokens } from '../tokens/tokens.js';
import { retryDelayMs } from './backoff.js';

/** Takes a failure that keeps the session, and its record if the refresh token rotated anyway. */
type Fail = (failure: Failure, rotated?: SessionRecord) => void;

/** What a refresh brought, and the revision of the record that took it, if one did. */
export type Renewed = Tokens & { revision?: string };

/**
 * Spends the current refresh token, in this client's turn, and applies what comes of it. Resolves
 * to the new tokens even if the session has ended meanwhile, so that a logout can revoke them.
 */
export type Spend = (reason: RefreshReason, fail: Fail) => Promise<Renewed | undefined>;

export function createSpend(
  session: Session,
  { pull, commit }: Sync,
  calls: Calls,
  takeTurn: TakeTurn,
  isLoggedOut: () => boolean,
): Spend {
  /** @param cause The record that called for this refresh. */
  function apply(
    attempt: Attempt,
    cause: SessionRecord | undefined,
    next: SessionRecord,
    fail: Fail,
  ): void {
    const { tokens, source, failure, wasAnswered } = attempt;
    const { record } = session.state;
    if (!failure) return commit(withTokens(next, tokens, source));

    const { verdict, error } = failure;
    const { refreshToken } = tokens;
    // With no record this is a restore. It ends as anonymous, unless an outage hid the answer.
    const isOutage = verdict === 'retry' || (verdict === 'failed' && !wasAnswered);
    if (!record && !isOutage) {
      session.dispatch({ type: 'anonymous', error: verdict === 'over' ? undefined : error });
    } else if (verdict !== 'over') {
      fail(failure, refreshToken ? { ...next, refreshToken } : undefined);
    } else if (record && record === cause) {
      // Otherwise a response has since brought a token that the server has not refused.
      commit(endedRecord(record, 'expired'), error);
    }
  }

  return async (reason, fail) => {
    const { signal, state } = session;
    const isOutdated = (): boolean => session.state.version !== state.version;
    let tokens: Renewed | undefined;
    let wasSpent = false;

    const turn = await takeTurn(state.record, signal, reason);
    await calls.run(async (callSignal) => {
      for (let count = 1; ; count++) {
        // Tab A spends the token while tab B waits its turn. B finds A's record here, which aborts
        // the signal, and sends nothing.
        await pull();
        if (signal.aborted || callSignal.aborted) return;
        const { record, latest } = session.state;
        if (!record && isLoggedOut()) return session.dispatch({ type: 'anonymous' });
        const sent = record ?? restoredRecord(latest, Date.now());
        const attempt = turn.attempt ?? (await calls.refresh(sent, callSignal, reason));

        const { failure } = attempt;
        if (!failure || attempt.tokens.refreshToken) tokens = attempt.tokens;
        wasSpent = !!tokens || failure?.verdict === 'over';
        const mayRetry = !wasSpent && failure?.verdict === 'retry';
        const delayMs = mayRetry && retryDelayMs(count, failure.askedMs);
        if (!delayMs) {
          const shared = (await turn.share?.(attempt, sent)) ?? attempt;
          // A refusal may only mean that somebody else has spent the token, and stored the next.
          await pull();
          if (isOutdated()) return;
          const next = { ...nextRevision(session.state.record ?? sent), ...turn.next };
          tokens &&= { ...tokens, revision: next.revision };
          return apply(shared, state.record, next, fail);
        }
        await sleep(delayMs, signal);
      }
    });
    turn.release(wasSpent && isOutdated());
    return tokens;
  };
}
