/*
 * Peers on a server. To spend a token, a client takes its lease, makes the call, and shares the result
 * in a ledger. Whoever else holds that token waits for the lease, and is given that result in place of
 * a call. Start at group.ts and chain.ts. With `sessions` or a `lock`, locked-group.ts wraps that.
 */
import { AuthError } from '../../index.js';
import type { BaseParts } from '../../parts.js';
import type { PeerGroup, SessionView } from '../../peers/port.js';
import { check, checkOptions, FUNCTION } from '../../platform/checks.js';
import { fieldsOf, isNumber } from '../../platform/guards.js';
import type { SessionRecord } from '../../record/format.js';
import type { HostingPeers } from '../../settings.js';
import type { Peers } from '../../types.js';
import { hostOfOnlyCopy, MAX_WRITE_MS } from '../only-copy.js';
import { refusals } from '../process-notes.js';
import { admittingTurns, createTurnLines, type TurnLines } from './admitted-group.js';
import { createChains, type Chains } from './chain.js';
import { createGroup, yieldingToPickups } from './group.js';
import { deriveKey, scopeOf } from './keys.js';
import { createProcessLedger } from './ledger.js';
import { createLockedGroup } from './locked-group.js';
import { lockInProcess, lockOnRedis } from './locks.js';
import { processMemory } from './memory.js';
import { connectionTo, REDIS_CLIENT, type RedisClient } from './redis-connection.js';
import { createRedisLedger } from './redis-ledger.js';
import { createRedisSteps } from './redis-steps.js';
import { hasSuccessor, isRefusal, spentBy } from './results.js';
import { maxHoldMs, withDeadline } from './timers.js';

/** What the peers need to know of a client. Those with one `sessionKey` and `refresh` share tokens. */
export interface PeerSettings {
  sessionKey: string;
  refresh?: unknown;
  refreshTimeoutMs: number;
  report: (error: AuthError) => void;
}

/** What `createServerPeers` returns, as this package sees it. */
export interface ServerPeers extends Peers, HostingPeers {
  /** For `sessions`. The peers of 0.3 take a lock only if they are asked this, and its servers ask. */
  withLock(): ServerPeers;
  joinSession(session: SessionView, parts: BaseParts): PeerGroup;
  lines: TurnLines;
  /**
   * Tells whether this record's token has been rotated, refused or logged out by now. It waits for a
   * refresh in flight, up to `refreshTimeoutMs`. It spends nothing, and never rejects.
   */
  isOvertaken(record: SessionRecord, settings: PeerSettings): Promise<boolean>;
}

interface ServerPeersOptions {
  /** The app's connected node-redis or ioredis client. Default: this process alone. */
  redis?: RedisClient;
  /**
   * In place of `redis`, for clients that share a store: any mutex among your processes. It calls
   * `run` once it has the lock of that name, and holds it until `run` has resolved.
   *
   * @example
   * lock: (name, run) => navigator.locks.request(name, run),
   */
  lock?: (name: string, run: () => Promise<void>) => PromiseLike<unknown>;
  /**
   * How long a spent refresh token still gets its successor, which a stolen copy does too.
   * Default: 30,000. At least 1,000, so that all who waited for the refresh get its result.
   */
  graceMs?: number;
}

const NEEDS_STORE = 'used with "sessions" or a store that processes share, and not with a cookie';

/** One outage fails each step of a refresh, and each retry. A client reports it once in so long. */
const REPORT_EVERY_MS = 60_000;

const goesAlone = (why: string): string =>
  `Redis failed (${why}). Until it is back, this process coordinates refreshes alone.`;
const staysPut = (why: string): string =>
  `Redis failed (${why}). Until it is back, no token is refreshed. Sessions are kept.`;
const lockFailed = (why: string): string => `The lock failed (${why}).`;

type OnFailure = (error: unknown) => void;

function reporterOf({ report }: PeerSettings, describe: (why: string) => string): OnFailure {
  let reportedAt = -Infinity;
  return (error) => {
    if (Date.now() - reportedAt < REPORT_EVERY_MS) return;
    reportedAt = Date.now();
    // The error itself is no fit cause: it may hold the client's options, with their password.
    const { message, name = 'unknown error' } = fieldsOf(error);
    report(new AuthError(describe(String(message || name)), 'ERR_STORE_FAILED'));
  };
}

/**
 * Lets all the clients on a server that hold one refresh token spend it once. Those who ask
 * meanwhile, or within `graceMs`, get its successor. With no argument it covers this process, and
 * with `redis` every replica. Processes that share a store may take a `lock` in place of Redis.
 *
 * @example
 * const peers = createServerPeers({ redis });
 * createAuthClient(api, { refresh, store: createCookieStore({ jar }), peers });
 */
export function createServerPeers(options: ServerPeersOptions = {}): Peers {
  checkOptions(options, {
    redis: REDIS_CLIENT,
    lock: FUNCTION,
    graceMs: [(ms) => isNumber(ms) && ms >= 1000 && ms <= 1e9, 'from 1000 to 1e9 ms'],
  });
  const { redis, lock, graceMs = 30_000 } = options;
  check('option "lock"', lock, [() => !(lock && redis), 'left out if there is "redis"']);
  const memory = processMemory();
  const lines = createTurnLines(graceMs);
  const steps = redis && createRedisSteps(connectionTo(redis), graceMs);

  function chainsFor(settings: PeerSettings, onlyCopy?: { onFailure: OnFailure }): Chains {
    const { sessionKey, refresh, refreshTimeoutMs } = settings;
    const local = createProcessLedger(memory, maxHoldMs(refreshTimeoutMs));
    const onFailure = onlyCopy?.onFailure ?? reporterOf(settings, goesAlone);
    const ledger = steps
      ? createRedisLedger({ local, memory, redis: steps, mayGoAlone: !onlyCopy, onFailure })
      : local;
    return createChains(ledger, (token) => deriveKey(scopeOf(sessionKey, refresh), token), graceMs);
  }

  function groupFor(session: SessionView, parts: BaseParts): PeerGroup {
    const { sharesStore, isPerRequest } = parts.host;
    // A lock passes no token on, so a cookie would keep the spent one.
    if (lock) check('the "lock" of option "peers"', sharesStore, [Boolean, NEEDS_STORE]);
    if (!sharesStore) return createGroup(session, parts, chainsFor(parts), graceMs);

    const onFailure = reporterOf(parts, steps ? staysPut : lockFailed);
    const local = createGroup(session, parts, chainsFor(parts, { onFailure }), graceMs);
    // A job may exit as soon as its write has landed. A lock in Redis would then hold up the next.
    if (!lock && !isPerRequest) return local;
    const holdMs = Math.max(maxHoldMs(parts.refreshTimeoutMs), MAX_WRITE_MS);
    return createLockedGroup({
      ...parts,
      session,
      local,
      memory,
      lock: lock ?? lockInProcess(memory, holdMs, steps && lockOnRedis(steps, memory, onFailure)),
      onFailure,
    });
  }

  const peers: ServerPeers = {
    [Symbol.toStringTag]: 'Peers',

    joinSession(session, parts) {
      const group = yieldingToPickups(groupFor(session, parts), parts);
      // How many jobs run at once is the app's own choice.
      return parts.host.isPerRequest ? admittingTurns(group, parts, lines) : group;
    },

    lines,

    hostFor: (hasCookieStore) => (hasCookieStore ? { refusals } : hostOfOnlyCopy()),

    withLock: () => peers,

    async isOvertaken(record, settings) {
      const token = spentBy(record);
      if (!token) return false;
      const who = { record, reason: 'early', knownRevision: record.revision } as const;
      const { result, isLoggedOut = false } = await withDeadline(
        settings.refreshTimeoutMs,
        undefined,
        (signal) => chainsFor(settings).follow(token, who, false, signal),
      );
      return result ? isRefusal(result) || hasSuccessor(result, record) : isLoggedOut;
    },
  };
  return peers;
}
