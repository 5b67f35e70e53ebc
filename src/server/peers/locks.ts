/* The lock of a session in `sessions`, where the app has given none. */
import { randomId } from '../../platform/browser.js';
import { MAX_WRITE_MS } from '../only-copy.js';
import { deriveKey, type TokenKey } from './keys.js';
import { takeOrWait, type Memory } from './memory.js';
import { patiently } from './redis-connection.js';
import type { RedisSteps } from './redis-steps.js';
import { inBackground, LEASE_MS, MAX_POLL_MS, pause, pollDelays, RENEW_MS } from './timers.js';

/** Calls `run` once nobody else holds that name, and holds it until `run` has resolved. */
export type Lock = (name: string, run: () => Promise<void>) => PromiseLike<unknown>;

type LockByKey = (key: TokenKey, run: () => Promise<void>) => Promise<void>;

/** @param beyond Extends it to other processes. Of all who wait in this one, only one goes there. */
export function lockInProcess(memory: Memory, holdMs: number, beyond?: LockByKey): Lock {
  return async (name, run) => {
    const key = await deriveKey('lock', name);
    let release: (() => void) | undefined;
    while (!release) release = await takeOrWait(memory, `${key.id}:lock`, holdMs);
    await (beyond ? beyond(key, run) : run()).finally(release);
  };
}

/**
 * Replica A spends a token, and then Redis takes no writes for ten seconds. A's lease lapses, with the
 * successor still unwritten. If B were the first to get through, it would spend the token again. So A
 * marks the lock before it begins, and the mark outlasts the lease. Whoever finds a mark that nobody
 * holds takes over only after a whole lease of silence, in which Redis has taken writes.
 */
export function lockOnRedis(
  redis: RedisSteps,
  memory: Memory,
  onFailure: (error: unknown) => void,
): LockByKey {
  /** Each look is a write, which leaves the lease free for its owner. It rejects if one fails. */
  async function staysAbandoned(key: TokenKey, holder: string): Promise<boolean> {
    for (let ms = 0; ms < LEASE_MS; ms += MAX_POLL_MS) {
      const { lease, isMarked } = await redis.release(key, holder);
      if (lease?.holder || !isMarked) return false;
      await pause(MAX_POLL_MS);
    }
    return true;
  }

  async function claim(key: TokenKey, holder: string): Promise<void> {
    let isAbandoned = false;
    for (const nextMs = pollDelays(); ; await pause(nextMs())) {
      const { lease, isMarked } = await patiently(() => redis.claim(key, holder, true));
      const isOwn = lease?.holder === holder;
      if (isOwn && (!isMarked || isAbandoned)) return;
      isAbandoned = isOwn && (await staysAbandoned(key, holder));
    }
  }

  /** A mark that was left would hold up the next turn. One that another has made since must stay. */
  function unmarkLater(key: TokenKey, holder: string, until: number): void {
    async function retry(): Promise<void> {
      const { lease, isMarked } = await redis.release(key, holder);
      if (isMarked && !lease?.holder) await redis.unmark(key);
    }
    if (Date.now() >= until) return;
    inBackground(RENEW_MS, () => void retry().catch(() => unmarkLater(key, holder, until)));
  }

  return async (key, run) => {
    const holder = `${memory.id}:${randomId()}`;
    await claim(key, holder);
    const stopRenewing = redis.keep(key, holder, onFailure);
    let isOwn = true;
    try {
      const { lease } = await patiently(() => redis.mark(key, MAX_WRITE_MS));
      isOwn = lease?.holder === holder;
      if (!isOwn) throw new Error('the lease lapsed before its turn began');
      await run();
    } finally {
      stopRenewing();
      const until = Date.now() + MAX_WRITE_MS;
      if (isOwn) redis.unmark(key).catch(() => unmarkLater(key, holder, until));
      redis.release(key, holder).catch(onFailure);
    }
  };
}
