/*
 * The ledger of several replicas. All that a process writes to Redis or reads there goes into its own
 * ledger too, and is answered from that. So when Redis fails, the process still knows what it knew.
 */
import { randomId } from '../../platform/browser.js';
import { noop, sleep } from '../../platform/tasks.js';
import type { TokenKey } from './keys.js';
import type { Entry, HeldLease, Ledger, TokenHistory } from './ledger.js';
import type { Memory } from './memory.js';
import { patiently } from './redis-connection.js';
import type { RedisSteps, RedisState } from './redis-steps.js';
import { inBackground, pollDelays } from './timers.js';

const REWRITE_MS = 500;

function hasRotated({ entries }: RedisState): boolean {
  return entries.some(({ kind }) => kind === 'rotation');
}

interface RedisLedgerParts {
  local: Ledger;
  memory: Memory;
  redis: RedisSteps;
  /**
   * A cookie has nothing else, and a second spend is refused before it can replace the first's. Where a
   * store holds the only copy, a turn that Redis has not confirmed is no turn.
   */
  mayGoAlone: boolean;
  onFailure: (error: unknown) => void;
}

export function createRedisLedger(parts: RedisLedgerParts): Ledger {
  const { local, memory, redis, mayGoAlone, onFailure } = parts;

  /** Another replica's lease is remembered until it would expire, whatever becomes of Redis. */
  const isLeasedElsewhere = ({ id }: TokenKey): boolean => !!memory.get(`${id}:elsewhere`);

  async function copy(key: TokenKey, state: RedisState): Promise<void> {
    const { id } = key;
    const { lease, entries } = state;
    const isOver = hasRotated(state) || lease?.holder?.startsWith(memory.id);
    if (lease?.holder && !isOver) memory.set(`${id}:elsewhere`, true, lease.leftMs);
    else if (lease) memory.delete(`${id}:elsewhere`);

    const known = await local.read(key);
    for (const entry of entries) {
      const { kind, value, leftMs } = entry;
      const own = known[kind];
      const isNews = !own || (value.revision !== own.revision && value.writtenAt >= own.writtenAt);
      if (isNews) await local.write(key, entry, leftMs);
    }
  }

  /** Copies what a step has found. It gives nothing if Redis has failed. */
  async function learn(key: TokenKey, step: Promise<RedisState>): Promise<RedisState | undefined> {
    const state = await step.catch((error: unknown) => void onFailure(error));
    if (state) await copy(key, state);
    return state;
  }

  /** Gives the history after the first try. It goes on trying until the entry would have expired. */
  async function write(
    key: TokenKey,
    entry: Entry,
    keepMs: number,
    onDone = noop,
  ): Promise<TokenHistory> {
    const until = Date.now() + keepMs;
    async function send(): Promise<void> {
      const leftMs = until - Date.now();
      if (leftMs <= 0 || (await learn(key, redis.write(key, entry, leftMs)))) onDone();
      else inBackground(REWRITE_MS, () => void send());
    }
    await local.write(key, entry, keepMs);
    await send();
    return local.read(key);
  }

  /**
   * Asks until the lease is this holder's. With Redis down it goes on alone if it may, unless another
   * replica was seen to have the lease.
   */
  async function claim(
    key: TokenKey,
    holder: string,
    signal: AbortSignal,
  ): Promise<'held' | 'alone' | 'again' | 'unknown'> {
    // Redis restarts empty while replica A is in its turn. B must leave A the time to say so again.
    const ask = (): Promise<RedisState> => redis.claim(key, holder, !isLeasedElsewhere(key));
    for (const nextMs = pollDelays(); !signal.aborted;) {
      const state = await learn(key, mayGoAlone ? ask() : patiently(ask));
      if (!state) return mayGoAlone && !isLeasedElsewhere(key) ? 'alone' : 'unknown';
      if (state.lease?.holder === holder) return 'held';
      // A holder that dies just after its write leaves a lease that may outlast its result.
      if (hasRotated(state)) break;
      await sleep(nextMs(), signal);
    }
    return 'again';
  }

  /** Renews the lease until its holder has let go and all that it wrote has reached Redis. */
  function hold(
    key: TokenKey,
    holder: string,
    localLease: HeldLease,
  ): Pick<HeldLease, 'write' | 'release'> {
    let uses = 1;
    const stopRenewing = redis.keep(key, holder, onFailure);
    function endUse(): void {
      if (--uses) return;
      stopRenewing();
      redis.release(key, holder).catch(onFailure);
    }
    return {
      write(entry, keepMs) {
        uses++;
        return write(key, entry, keepMs, endUse);
      },
      release() {
        endUse();
        localLease.release();
      },
    };
  }

  return {
    async read(key) {
      await learn(key, redis.read(key));
      const known = await local.read(key);
      return { ...known, isLeased: known.isLeased || isLeasedElsewhere(key) };
    },

    write,

    async lease(key, signal) {
      // Of all who wait in one process, only one asks Redis.
      const localLease = await local.lease(key, signal);
      if (typeof localLease === 'string') return localLease;
      const holder = `${memory.id}:${randomId()}`;
      const outcome = await claim(key, holder, signal);
      if (outcome === 'again' || outcome === 'unknown') {
        localLease.release();
        return outcome;
      }
      const history = await local.read(key);
      return { ...hold(key, holder, localLease), history, isUnconfirmed: outcome === 'alone' };
    },
  };
}
