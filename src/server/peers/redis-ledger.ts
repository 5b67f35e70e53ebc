/*
 * The ledger of several replicas. All that a process writes to Redis or reads there goes into its own
 * ledger too, and is answered from that. So when Redis fails, the process goes on with what it knows.
 */
import { randomId } from '../../platform/browser.js';
import { noop, sleep } from '../../platform/tasks.js';
import type { TokenKey } from './keys.js';
import type { Entry, Lease, Ledger, Notes, Write } from './ledger.js';
import type { Memory } from './memory.js';
import { LEASE_MS, type RedisSteps, type Snapshot } from './redis-steps.js';
import { inBackground } from './timers.js';

const FIRST_POLL_MS = 10;
const MAX_POLL_MS = 250;
const RENEW_MS = LEASE_MS / 5;
const REWRITE_MS = 500;

function hasRotated(notes: Snapshot['notes']): boolean {
  return notes.some(({ kind }) => kind === 'rotation');
}

export function createRedisLedger(
  local: Ledger,
  memory: Memory,
  redis: RedisSteps,
  onFailure: (error: unknown) => void,
): Ledger {
  /** Another replica's lease is remembered until it would expire, whatever becomes of Redis. */
  const isLeasedElsewhere = ({ id }: TokenKey): boolean => !!memory.get(`${id}:elsewhere`);

  async function copy(key: TokenKey, { lease, notes }: Snapshot): Promise<void> {
    const { id } = key;
    const isOver = hasRotated(notes) || lease?.holder?.startsWith(memory.id);
    if (lease?.holder && !isOver) memory.set(`${id}:elsewhere`, true, lease.leftMs);
    else if (lease) memory.delete(`${id}:elsewhere`);

    const known = await local.read(key);
    for (const { kind, note, leftMs } of notes) {
      const own = known[kind];
      const isNews = !own || (note.revision !== own.revision && note.writtenAt >= own.writtenAt);
      if (isNews) await local.write(key, kind, note, leftMs);
    }
  }

  /** Gives nothing if Redis has failed. */
  async function attempt(key: TokenKey, step: Promise<Snapshot>): Promise<Snapshot | undefined> {
    const snapshot = await step.catch((error: unknown) => void onFailure(error));
    if (snapshot) await copy(key, snapshot);
    return snapshot;
  }

  /** Gives the notes after the first try. It goes on trying until the note would have expired. */
  async function write(
    key: TokenKey,
    [kind, note, keepMs]: Parameters<Write>,
    onDone = noop,
  ): Promise<Notes> {
    const until = Date.now() + keepMs;
    async function send(): Promise<void> {
      const leftMs = until - Date.now();
      if (leftMs <= 0 || (await attempt(key, redis.write(key, kind, note, leftMs)))) onDone();
      else inBackground(REWRITE_MS, () => void send());
    }
    await local.write(key, kind, note, keepMs);
    await send();
    return local.read(key);
  }

  /**
   * Asks until the lease is this holder's. With Redis down it goes on alone, unless another replica
   * was seen to have the lease.
   */
  async function claim(
    key: TokenKey,
    holder: string,
    signal: AbortSignal,
  ): Promise<'held' | 'alone' | 'again' | 'unknown'> {
    for (let ms = FIRST_POLL_MS; !signal.aborted; ms = Math.min(ms * 1.5, MAX_POLL_MS)) {
      // Redis restarts empty while replica A is in its turn. B must leave A the time to say so again.
      const snapshot = await attempt(key, redis.claim(key, holder, !isLeasedElsewhere(key)));
      if (!snapshot) return isLeasedElsewhere(key) ? 'unknown' : 'alone';
      if (snapshot.lease?.holder === holder) return 'held';
      // A holder that dies just after its write leaves a lease that may outlast its note.
      if (hasRotated(snapshot.notes)) break;
      await sleep(ms, signal);
    }
    return 'again';
  }

  /** Renews the lease until its holder has let go and all that it wrote has reached Redis. */
  function hold(key: TokenKey, holder: string, lock: Lease): Pick<Lease, 'write' | 'release'> {
    let uses = 1;
    let stopRenewing = inBackground(RENEW_MS, renew);
    function renew(): void {
      stopRenewing = inBackground(RENEW_MS, renew);
      redis.renew(key, holder).catch(onFailure);
    }
    function endUse(): void {
      if (--uses) return;
      stopRenewing();
      redis.release(key, holder).catch(onFailure);
    }
    return {
      write(...what) {
        uses++;
        return write(key, what, endUse);
      },
      release() {
        endUse();
        lock.release();
      },
    };
  }

  return {
    async read(key): Promise<Entry> {
      await attempt(key, redis.read(key));
      const entry = await local.read(key);
      return { ...entry, isLeased: entry.isLeased || isLeasedElsewhere(key) };
    },

    write: (key, ...what) => write(key, what),

    async lease(key, signal) {
      // Of all who wait in one process, only one asks Redis.
      const lock = await local.lease(key, signal);
      if (typeof lock === 'string') return lock;
      const holder = `${memory.id}:${randomId()}`;
      const outcome = await claim(key, holder, signal);
      if (outcome === 'again' || outcome === 'unknown') {
        lock.release();
        return outcome;
      }
      const notes = await local.read(key);
      return { ...hold(key, holder, lock), notes, isUnconfirmed: outcome === 'alone' };
    },
  };
}
