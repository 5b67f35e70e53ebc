import type { Custody } from '../custody.js';
import type { Calls, RefreshResult } from '../endpoints/calls.js';
import type { Failure } from '../endpoints/failure.js';
import { authError } from '../errors.js';
import type { RefreshReason } from '../events.js';
import type { Host } from '../host.js';
import type { TakeTurn } from '../peers/port.js';
import { isPrerendering, listen } from '../platform/browser.js';
import { sleep } from '../platform/tasks.js';
import type { SessionRecord } from '../record/format.js';
import {
  credentialOf,
  endedRecord,
  nextRevision,
  restoredRecord,
  withTokens,
} from '../record/record.js';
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
 *
 * @param isRepeat It is itself one more try, and so makes a single call.
 */
export type Spend = (
  reason: RefreshReason,
  fail: Fail,
  isRepeat?: boolean,
) => Promise<Renewed | undefined>;

interface SpendParts {
  custody: Custody;
  host: Host;
  session: Session;
  sync: Sync;
  calls: Calls;
  turns: { takeTurn: TakeTurn };
}

export function createSpend({ custody, host, session, sync, calls, turns }: SpendParts): Spend {
  const { pull, commit } = sync;

  /** @param cause The record that called for this refresh. */
  function apply(
    result: RefreshResult,
    cause: SessionRecord | undefined,
    next: SessionRecord,
    fail: Fail,
  ): void {
    const { tokens, source, failure, wasAnswered } = result;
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
    } else if (record && credentialOf(record) === credentialOf(cause)) {
      // Otherwise a response has since brought a token that the server has not refused.
      commit(endedRecord(record, 'expired'), error);
    }
  }

  return async (reason, fail, isRepeat) => {
    const { state } = session;
    const signal = session.signal();
    const isOutdated = (): boolean => session.state.version !== state.version;
    let tokens: Renewed | undefined;
    let wasSpent = false;

    // A prerendered page may be thrown away with its new token. Its time starts when it is shown.
    if (isPrerendering()) await sleep(0, signal);
    const turn = await turns.takeTurn(state.record, signal, reason);
    const sentAt = performance.now();
    const onLost = (): void => {
      if (!isOutdated()) session.dispatch({ type: 'reply-lost', sentAt });
    };
    await calls.run(async (callSignal) => {
      listen(callSignal, 'abort', onLost);
      for (let count = 1; ; count++) {
        // Tab A spends the token while tab B waits its turn. B finds A's record here, which aborts
        // the signal, and sends nothing.
        const isRead = await pull();
        if (signal.aborted || callSignal.aborted) return;
        if (!isRead && host.sharesStore && !turn.result) {
          const message = 'The refresh was not made, since the store could not be read.';
          return fail({ verdict: 'failed', error: authError('ERR_REFRESH_FAILED', message) });
        }
        const { record, latest } = session.state;
        if (!record && custody.isLoggedOut()) return session.dispatch({ type: 'anonymous' });
        const sent = record ?? restoredRecord(latest, Date.now());
        const result = turn.result ?? (await calls.refresh(sent, callSignal, reason));

        const { failure } = result;
        if (!failure || result.tokens.refreshToken) tokens = result.tokens;
        wasSpent = !!tokens || failure?.verdict === 'over';
        if (failure?.mayBeSpent) onLost();
        const mayRetry = !wasSpent && !isRepeat && failure?.verdict === 'retry';
        const delayMs = mayRetry && retryDelayMs(count, failure.askedMs);
        if (!delayMs) {
          const shared = (await turn.share?.(result, sent)) ?? result;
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
    turn.release(wasSpent && isOutdated() ? 'spent' : undefined);
    return tokens;
  };
}
