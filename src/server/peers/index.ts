/*
 * Peers on a server. To spend a token, a client takes its lease, makes the call, and leaves a note of
 * what came of it. Whoever else holds that token waits for the lease, and is given the note in place
 * of a call. Start at group.ts and chain.ts.
 */
import { AuthError } from '../../index.js';
import type { JoinablePeers } from '../../peers/port.js';
import { checkOptions } from '../../platform/checks.js';
import { fieldsOf, isNumber } from '../../platform/guards.js';
import type { Settings } from '../../settings.js';
import type { Peers } from '../../types.js';
import { createChains } from './chain.js';
import { createGroup } from './group.js';
import { deriveKey, scopeOf } from './keys.js';
import { processMemory } from './memory.js';
import { createProcessLedger } from './process-ledger.js';
import { REDIS_CLIENT, scriptRunnerOf, type RedisClient } from './redis-client.js';
import { createRedisLedger } from './redis-ledger.js';
import { withQueue } from './redis-queue.js';
import { createRedisSteps } from './redis-steps.js';
import { withTimeout } from './redis-timeout.js';

interface ServerPeersOptions {
  /** The app's connected node-redis or ioredis client. Default: this process alone. */
  redis?: RedisClient;
  /**
   * How long a spent refresh token still gets its successor, which a stolen copy does too.
   * Default: 30,000. At least 1,000, so that all who waited for the refresh get its result.
   */
  graceMs?: number;
}

/** One outage fails each step of a refresh, and each retry. A client reports it once in so long. */
const REPORT_EVERY_MS = 60_000;

function reporterOf({ report }: Settings): (error: unknown) => void {
  let reportedAt = -Infinity;
  return (error) => {
    if (Date.now() - reportedAt < REPORT_EVERY_MS) return;
    reportedAt = Date.now();
    // The error itself is no fit cause: it may hold the client's options, with their password.
    const { message, name = 'unknown error' } = fieldsOf(error);
    const why = String(message || name);
    const text = `Redis failed (${why}). Until it is back, this process coordinates refreshes alone.`;
    report(new AuthError(text, 'ERR_STORE_FAILED'));
  };
}

/**
 * Lets all the clients on a server that hold one refresh token spend it once. Those who ask
 * meanwhile, or within `graceMs`, get its successor. With no argument it covers this process, and
 * with `redis` every replica.
 *
 * @example
 * const peers = createServerPeers({ redis });
 * createAuthClient(api, { refresh, store: createCookieStore({ jar }), peers });
 */
export function createServerPeers(options: ServerPeersOptions = {}): Peers {
  checkOptions(options, {
    redis: REDIS_CLIENT,
    graceMs: [(ms) => isNumber(ms) && ms >= 1000 && ms <= 1e9, 'from 1000 to 1e9 ms'],
  });
  const { redis, graceMs = 30_000 } = options;
  const memory = processMemory();
  const steps = redis && createRedisSteps(withQueue(withTimeout(scriptRunnerOf(redis))), graceMs);

  const peers: Peers & JoinablePeers = {
    [Symbol.toStringTag]: 'Peers',

    joinSession(session, settings) {
      // A live holder waits for other replicas for the timeout, and for its call twice as long.
      const maxHoldMs = Math.min(3 * settings.refreshTimeoutMs + 5000, 2 ** 31 - 1);
      const local = createProcessLedger(memory, maxHoldMs);
      const ledger = steps ? createRedisLedger(local, memory, steps, reporterOf(settings)) : local;
      const chains = createChains(ledger, (token) => deriveKey(scopeOf(settings), token), graceMs);
      return createGroup(session, settings, chains, graceMs);
    },
  };
  return peers;
}
