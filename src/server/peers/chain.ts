/* A token, its successor, and so on. Each link is a result that only the token before it can find. */
import type { TurnReason } from '../../peers/port.js';
import type { SessionRecord } from '../../record/format.js';
import type { TokenKey } from './keys.js';
import type { HeldLease, Ledger, TokenHistory } from './ledger.js';
import {
  isRefusal,
  joinResults,
  pauseLeftMs,
  spentBy,
  stampFor,
  type SharedResult,
  type Stamp,
} from './results.js';

/** A client that wants a refresh. */
export interface Contender {
  record: Partial<SessionRecord>;
  reason: TurnReason;
  /** Of the last result that it shared or was given. */
  knownRevision?: string;
  /** It may hold a successor that came with a response, and that a refusal says nothing of. */
  outranksRefusal?: boolean;
}

/** One of these at most. With none, the wait was cut short, or the lease was not wanted. */
export interface Found {
  /** A peer's refresh, which spares this client its own. */
  result?: SharedResult;
  isLoggedOut?: boolean;
  /** Redis has failed, and another replica may be spending the token. */
  isUnknown?: boolean;
  /** Nothing has come of the token, and it is this client's turn. */
  lease?: HeldLease;
}

export interface Chains {
  follow(token: string, who: Contender, wantsLease: boolean, signal: AbortSignal): Promise<Found>;
  /** Marks the token and all its successors as logged out, and gives the record with the newest. */
  end(token: string, record: SessionRecord): Promise<SessionRecord>;
}

/** A server that does not rotate may give Ann the same token when she logs in again. */
export function concerns(end: Stamp | undefined, record: Partial<SessionRecord>): boolean {
  return !!end && (end.sessionId === record.sessionId || (record.startedAt ?? 0) < end.writtenAt);
}

/** The token is still good, so a needless refresh costs only a call. */
function hasBetterAccessToken(result: SharedResult, { record, reason }: Contender): boolean {
  const wasRefused = reason === 'refused' && result.tokens.accessToken === record.accessToken;
  const isLater = result.generation > (record.generation ?? 0);
  return isLater && !wasRefused && Date.now() < (result.expiresAt ?? Infinity);
}

function isPaused(result: SharedResult, { reason, knownRevision }: Contender): boolean {
  // Such a client keeps the pause itself, and asks again only if the app has called `refresh()`.
  if (result.revision === knownRevision || !pauseLeftMs(result)) return false;
  if (result.failure?.verdict === 'not-due') return reason === 'early';
  return result.failure?.verdict !== 'doubtful' || reason !== 'refused';
}

/** Whether a token can no longer be spent, and why. The first row that applies decides. */
function findEnd({ logout, rotation, attempt }: TokenHistory, who: Contender): Found | undefined {
  // A logout has just ended the token itself, and may need one more refresh to revoke it.
  if (who.reason !== 'logout' && concerns(logout, who.record)) return { isLoggedOut: true };
  // Redis was down, and a second replica spent the token too. Its refusal says nothing of the successor.
  if (rotation) return { result: rotation };
  const isRefused = isRefusal(attempt) && concerns(attempt, who.record) && !who.outranksRefusal;
  return isRefused ? { result: attempt } : undefined;
}

/** A token that can still be spent need not be, while its last result holds. */
function findRecent({ attempt }: TokenHistory, who: Contender): Found | undefined {
  if (!attempt || ['logout', 'edit'].includes(who.reason) || isRefusal(attempt)) return undefined;
  const holds = attempt.failure ? isPaused(attempt, who) : hasBetterAccessToken(attempt, who);
  return holds ? { result: attempt } : undefined;
}

export function createChains(
  ledger: Ledger,
  keyOf: (token: string) => Promise<TokenKey>,
  graceMs: number,
): Chains {
  /**
   * Waits until nobody is spending the token, unless its history answers first. It gives nothing if
   * the signal has aborted, and the lease only if that is wanted and the history has no answer.
   */
  async function settle(
    token: string,
    find: (history: TokenHistory) => Found | undefined,
    wantsLease: boolean,
    signal: AbortSignal,
  ): Promise<Found | undefined> {
    const key = await keyOf(token);
    while (!signal.aborted) {
      const known = await ledger.read(key);
      const early = find(known);
      if (early || !(wantsLease || known.isLeased)) return early ?? {};

      const lease = await ledger.lease(key, signal);
      if (lease === 'unknown') return { isUnknown: true };
      if (lease === 'again') continue;
      // The last holder may have shared its result between the read and the lease.
      const found = find(lease.history);
      if (!found && wantsLease) return { lease };
      lease.release();
      return found ?? {};
    }
    return undefined;
  }

  return {
    async follow(token, who, wantsLease, signal) {
      const find = (history: TokenHistory): Found | undefined =>
        findEnd(history, who) ?? findRecent(history, who);
      const first = (await settle(token, find, wantsLease, signal)) ?? {};
      let { result } = first;
      if (!result) return first;

      // A successor that is being spent is waited for too. Handed out now, it could reach the
      // browser after the next one, and overwrite it.
      const seen = new Set([token]);
      let next = spentBy(result.tokens);
      while (next && !seen.has(next)) {
        seen.add(next);
        const step = await settle(next, (history) => findEnd(history, who), false, signal);
        if (!step) return {};
        if (step.isLoggedOut || step.isUnknown || isRefusal(step.result)) return step;
        if (step.result) result = joinResults(result, step.result);
        next = spentBy(step.result?.tokens);
      }
      return { result };
    },

    async end(token, record) {
      const logout = { kind: 'logout', value: stampFor(record) } as const;
      const seen = new Set<string>();
      let newest = record;
      for (let next = token; !seen.has(next); next = spentBy(newest) ?? token) {
        seen.add(next);
        // Either this write finds a refresh's result, or that refresh's write finds this logout.
        const { rotation } = await ledger.write(await keyOf(next), logout, graceMs);
        const { accessToken = newest.accessToken, refreshToken = newest.refreshToken } =
          rotation?.tokens ?? {};
        newest = { ...newest, accessToken, refreshToken };
      }
      return newest;
    },
  };
}
