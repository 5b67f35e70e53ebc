import type { RefreshResult } from '../../endpoints/calls.js';
import type { BaseParts } from '../../parts.js';
import type { PeerGroup, SessionView, TakeTurn, Turn } from '../../peers/port.js';
import { noop, sleep } from '../../platform/tasks.js';
import type { SessionRecord } from '../../record/format.js';
import { endedRecord } from '../../record/record.js';
import { concerns, type Chains, type Contender, type Found } from './chain.js';
import type { HeldLease } from './ledger.js';
import {
  doubtRefusal,
  fromShared,
  hasSuccessor,
  LOGGED_OUT,
  noTurn,
  pauseLeftMs,
  refusalAfterLogout,
  spentBy,
  stampFor,
  toShared,
  unsent,
  type SharedResult,
} from './results.js';
import { withDeadline } from './timers.js';

const NO_TURN: Turn = { release: noop };
const TOO_LATE = 'The refresh failed: another request is making it, and no result came in time.';

/** Enough for one who polls for a lease to take it. */
const YIELD_MS = 500;

function picksUpInTurn({ tokensFromResponse, host }: BaseParts): boolean {
  return !!tokensFromResponse && !!host.sharesStore;
}

/**
 * A response brings request A a new refresh token, and A waits its turn to store it. B has the turn,
 * and is refused for the old token. So before a refusal ends the session, B lets A go first.
 */
export function yieldingToPickups(group: PeerGroup, parts: BaseParts): PeerGroup {
  if (!picksUpInTurn(parts)) return group;
  const takeTurn: TakeTurn = async (record, signal, reason) => {
    const turn = await group.takeTurn(record, signal, reason);
    if (reason === 'edit' || reason === 'logout') return turn;
    let { release } = turn;

    async function yieldIfRefused(result: RefreshResult): Promise<RefreshResult> {
      if (result.failure?.verdict !== 'over') return result;
      release();
      release = noop;
      await sleep(Math.min(YIELD_MS, parts.refreshTimeoutMs / 4), signal);
      ({ release } = await group.takeTurn(record, signal, 'edit'));
      return result;
    }

    const { result, next } = turn;
    return {
      next,
      result: result && (await yieldIfRefused(result)),
      share: turn.share && ((...made) => turn.share!(...made).then(yieldIfRefused)),
      release: (outcome) => release(outcome),
    };
  };
  return { ...group, takeTurn };
}

/** One client's place among the servers. */
export function createGroup(
  session: SessionView,
  parts: BaseParts,
  chains: Chains,
  graceMs: number,
): PeerGroup {
  const { refreshTimeoutMs, custody, host } = parts;
  let knownRevision: string | undefined;

  const tokenOf = (record?: Partial<SessionRecord>): string | undefined =>
    custody.holdsRefreshToken ? spentBy(record) : undefined;

  /** A turn that came after its request had given up would spend a token for nobody to keep. */
  function findInTime(token: string, who: Contender, signal: AbortSignal): Promise<Found> {
    return withDeadline(refreshTimeoutMs, signal, async (wait) => {
      const found = await chains.follow(token, who, host.mayWrite(), wait);
      if (!found.lease || (!wait.aborted && host.mayWrite())) return found;
      found.lease.release();
      return {};
    });
  }

  function sharedTurn(result: SharedResult, { generation = 0 }: Partial<SessionRecord>): Turn {
    const { revision } = result;
    knownRevision = revision;
    const next = { revision, generation: Math.max(result.generation, generation + 1) };
    return { result: fromShared(result), next, release: noop };
  }

  /**
   * Ann logs out on replica A while her refresh is in flight on B. Without this, B signs her in
   * again, with a token that A knew nothing of. Now B revokes it, as after a logout in another tab.
   */
  async function acceptLogout(sent: SessionRecord): Promise<void> {
    await session.pull();
    session.offer({ ...endedRecord(sent, 'logout'), endedId: sent.sessionId }, false);
  }

  function ownTurn(lease: HeldLease, { record, reason }: Contender): Turn {
    const { revision, generation } = stampFor(record);
    const before = lease.history.attempt;
    return {
      next: { revision, generation },

      async share(own, sent) {
        const made = { ...toShared(own, sent, before), revision };
        const value = lease.isUnconfirmed ? doubtRefusal(made, before, graceMs) : made;
        knownRevision = revision;
        const kind = hasSuccessor(value, sent) ? 'rotation' : 'attempt';
        // A failure outlives its pause, so that the next one makes the pause grow.
        const keepMs = graceMs + (kind === 'attempt' ? pauseLeftMs(value) : 0);
        const { logout } = await lease.write({ kind, value }, keepMs);
        if (concerns(logout, sent)) await acceptLogout(sent);
        return value === made ? own : fromShared(value);
      },

      release(outcome) {
        // A logout's own refresh has no successor to share, but must not be made twice.
        if (reason === 'logout' && outcome === 'spent') {
          const value = refusalAfterLogout(stampFor(record));
          void lease.write({ kind: 'attempt', value }, graceMs);
        }
        lease.release();
      },
    };
  }

  return {
    announce: noop,

    async takeTurn(record, signal, reason) {
      const token = tokenOf(record);
      if (!record || !token || signal.aborted) return NO_TURN;
      const outranksRefusal = reason === 'edit' && picksUpInTurn(parts);
      const who = { record, reason, knownRevision, outranksRefusal };
      const { result, isLoggedOut, isUnknown, lease } = await findInTime(token, who, signal);
      if (result) return sharedTurn(result, record);
      if (lease) return ownTurn(lease, who);
      if (isUnknown) return noTurn('Redis could not confirm its turn');
      const failed = isLoggedOut ? unsent('over', LOGGED_OUT) : unsent('failed', TOO_LATE);
      return { result: failed, release: noop };
    },

    async endChain(record) {
      const token = tokenOf(record);
      return token ? chains.end(token, record) : undefined;
    },
  };
}
