/*
 * Peers with `sessions` or the app's `lock`. What one has done, the next finds in the store. So a turn
 * holds a lock from before it reads the store until its write has landed: the app's own, or one of
 * locks.ts. Within a process, or on one Redis, clients also share their pauses and logouts (group.ts).
 */
import type { BaseParts } from '../../parts.js';
import type { PeerGroup, SessionView, TakeTurn, Turn } from '../../peers/port.js';
import { listen } from '../../platform/browser.js';
import { deferred, noop, within } from '../../platform/tasks.js';
import { isUsableRecord, type SessionRecord } from '../../record/format.js';
import { MAX_WRITE_MS } from '../only-copy.js';
import { lockNameOf } from './keys.js';
import type { Lock } from './locks.js';
import { takeOrWait, type Memory } from './memory.js';
import { noTurn, spentBy } from './results.js';
import { inBackground, maxHoldMs, withDeadline } from './timers.js';

interface LockedGroupParts extends Pick<BaseParts, 'store' | 'refreshTimeoutMs'> {
  session: SessionView;
  /** This client's place in the ledger. */
  local: PeerGroup;
  memory: Memory;
  lock: Lock;
  onFailure: (error: unknown) => void;
}

/** A holder that takes longer is still in its call, and will see the logout for itself. */
const LOGOUT_WAIT_MS = 1000;

export function createLockedGroup(parts: LockedGroupParts): PeerGroup {
  const { session, local, memory, lock, store, refreshTimeoutMs, onFailure } = parts;
  const holdMs = maxHoldMs(refreshTimeoutMs);

  /** A store that never takes the write must not keep the lock, or its connection, for good. */
  function afterWrite(release: () => void): void {
    const writing = session.written();
    if (!writing) return release();
    const cancel = inBackground(MAX_WRITE_MS, release);
    void writing.then(cancel).then(release);
  }

  /** What is taken goes into `held`, whether or not a turn comes of it. */
  async function enter(
    name: string,
    held: Turn['release'][],
    ...[record, signal, reason]: Parameters<TakeTurn>
  ): Promise<Turn> {
    // A hundred requests of one session would each take a connection to wait for the lock. So one
    // asks, and once it is done the others look in the store, which most often aborts their signal.
    const leave = await takeOrWait(memory, name, holdMs, signal);
    if (leave) held.push(leave);
    else if (!signal.aborted) await session.pull();

    const turn = await local.takeTurn(record, signal, reason);
    held.push(turn.release);
    const { result } = turn;
    if (result && !spentBy(result.tokens)) return turn;

    const unlock = await acquire(lock, name, signal, onFailure);
    if (!unlock) return noTurn('the lock could not be taken');
    held.push(unlock);
    // A result from this process may be older than what another has stored since.
    return result && !(await session.pull()) ? noTurn('the store could not be read') : turn;
  }

  /**
   * Process A has read the store for the last time in its turn. B logs out, and then A's write lands,
   * which would sign the user in again. So B looks once more, when A has let go.
   */
  async function clearAgain({ sessionId }: SessionRecord): Promise<SessionRecord | undefined> {
    const name = await lockNameOf(sessionId);
    await session.written();
    const unlock = await withDeadline(holdMs, undefined, (signal) =>
      acquire(lock, name, signal, onFailure),
    );
    if (!unlock) return undefined;
    try {
      const reading = Promise.resolve(store.get());
      const stored = (await within(refreshTimeoutMs, reading)) && (await reading);
      const latest = session.latest();
      if (!isUsableRecord(stored) || stored.sessionId !== sessionId) return undefined;
      if (latest?.ended) await session.republish(latest);
      return stored;
    } finally {
      afterWrite(unlock);
    }
  }

  return {
    announce: noop,

    async takeTurn(record, signal, reason) {
      // A logout's own refresh has only tokens.
      const sessionId = record?.sessionId ?? session.latest()?.endedId;
      if (!record || !sessionId || signal.aborted) return local.takeTurn(record, signal, reason);
      const held: Turn['release'][] = [];
      const turn = await withDeadline(refreshTimeoutMs, signal, async (wait) => {
        const entered = await enter(await lockNameOf(sessionId), held, record, wait, reason);
        if (!wait.aborted) return entered;
        if (!signal.aborted) onFailure(new Error(`it did not come in ${refreshTimeoutMs} ms`));
        return noTurn('the lock did not come in time');
      });
      return {
        ...turn,
        release: (outcome) => afterWrite(() => held.splice(0).forEach((end) => end(outcome))),
      };
    },

    async endChain(record) {
      const newest = (await local.endChain?.(record)) ?? record;
      const clearing = clearAgain(record).catch(() => undefined);
      const stored = (await within(LOGOUT_WAIT_MS, clearing)) ? await clearing : undefined;
      return stored && stored.generation > record.generation ? stored : newest;
    },
  };
}

/**
 * Takes the lock, and never throws. It gives the way to release it, or nothing
 * if it has failed or the signal has aborted first.
 *
 * @param onFailure May be called at any time, also for a lock that fails as it is released.
 */
async function acquire(
  lock: Lock,
  name: string,
  signal: AbortSignal,
  onFailure: (error: unknown) => void,
): Promise<(() => void) | undefined> {
  if (signal.aborted) return undefined;
  const [answered, answer] = deferred<void>();
  const [released, endRun] = deferred<void>();
  let state = 'waiting' as 'waiting' | 'held' | 'over';

  function run(): Promise<void> {
    if (state === 'waiting') state = 'held';
    answer();
    return released;
  }

  function release(): void {
    state = 'over';
    answer();
    endRun();
  }

  async function hold(): Promise<void> {
    try {
      await lock(name, run);
      if (state !== 'over') throw new Error('it must call run, and wait for it');
    } catch (error) {
      release();
      onFailure(error);
    }
  }

  const stop = listen(signal, 'abort', () => answer());
  void hold();
  await answered;
  stop();
  if (state === 'held') return release;
  // If it comes after all, `run` returns at once.
  release();
  return undefined;
}
