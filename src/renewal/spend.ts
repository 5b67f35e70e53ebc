import type { Calls, RefreshResult } from '../endpoints/calls.js';
import type { RefreshReason } from '../events.js';
import { keepNewest } from '../platform/bounded.js';
import { listen } from '../platform/browser.js';
import { sleep } from '../platform/tasks.js';
import type { SessionRecord } from '../record/format.js';
import { restoredRecord } from '../record/record.js';
import type { CoreParts, OpenTurn } from '../session/change.js';
import type { Tokens } from '../tokens/tokens.js';
import { retryDelayMs } from './backoff.js';

/** A use of the refresh token: for the session's access token, or for an audience's. */
export interface Spending {
  reason: RefreshReason;
  isWanted: () => boolean;
  /** It makes a single call, since somebody else tries again. */
  isOnce?: boolean;
  /** Its refusal ends nothing, so only a successor shows that the token is spent. */
  isForAudience?: boolean;
  call: Calls['refresh'];
  /** Gives the record that follows the fresh one, if any does. A restore has a blank one. */
  apply(result: RefreshResult, record: SessionRecord, turn: OpenTurn): SessionRecord | undefined;
}

/** One turn in which a call was made. */
interface Spent {
  /** A restore has none. */
  record?: SessionRecord;
  /** What the call brought, even to a session that has ended, and the revision that took it if any. */
  tokens: Promise<(Tokens & { revision?: string }) | undefined>;
}

export interface Spender {
  /** Gives what came of it, or nothing if that is no longer wanted. It never rejects. */
  spend: (spending: Spending) => Promise<RefreshResult | undefined>;
  /** The last call of each of the last two sessions, so that a logout can revoke its tokens. */
  lastCalls: Map<string | undefined, Spent>;
}

export function createSpender({ custody, session, keeper, changes }: CoreParts): Spender {
  const lastCalls: Spender['lastCalls'] = new Map();

  function spend(spending: Spending): Promise<RefreshResult | undefined> {
    const { reason, isWanted, isOnce, isForAudience } = spending;

    async function work(turn: OpenTurn, deadline: AbortSignal): Promise<RefreshResult | undefined> {
      const { record: spent } = session.state;
      let tokens: Awaited<Spent['tokens']>;
      const last = { record: spent, tokens: done.then(() => tokens) };
      keepNewest(lastCalls.set(spent?.sessionId, last), 2);

      const sentAt = performance.now();
      const onLost = (): void => {
        if (!turn.isOutdated()) session.dispatch({ type: 'reply-lost', sentAt });
      };
      listen(deadline, 'abort', onLost);

      for (let count = 1; ; count++) {
        const { record, latest } = session.state;
        if (!record && custody.isLoggedOut()) return void session.dispatch({ type: 'anonymous' });
        const sent = record ?? restoredRecord(latest, Date.now());
        const own = turn.result ?? (await spending.call(sent, deadline, reason));

        const { failure, tokens: brought } = own;
        if (brought.refreshToken ?? (!failure && brought.accessToken)) tokens = brought;
        turn.isSpent = !!tokens || (!isForAudience && (!failure || failure.verdict === 'over'));
        if (failure?.mayBeSpent) onLost();
        const mayRetry = !turn.isSpent && !isOnce && failure?.verdict === 'retry';
        const delayMs = mayRetry && retryDelayMs(count, failure.askedMs);
        if (delayMs) {
          await sleep(delayMs, turn.signal);
          if ((await turn.readAgain()) && !deadline.aborted) continue;
          return undefined;
        }

        const result = (await turn.share?.(own, sent)) ?? own;
        // A refusal may only mean that somebody else has spent the token, and stored the next.
        if (!turn.result) await keeper.pull();
        if (turn.isOutdated()) return undefined;
        const next = spending.apply(result, session.state.record ?? sent, turn);
        tokens &&= { ...tokens, revision: next?.revision };
        const error = result.failure?.error;
        if (next) turn.commit(next, { error, isRenewal: !error && !!brought.accessToken });
        return result;
      }
    }

    const done = changes.change(reason, isWanted, work);
    return done;
  }

  return { spend, lastCalls };
}
