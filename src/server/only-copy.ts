/*
 * The way to keep a record whose only copy is in a store that other processes read: that of
 * `sessions`, or the one that jobs share. session/keeping.ts has the other way.
 */
import { AuthError } from '../index.js';
import { unref } from '../platform/browser.js';
import { deferred, noop, within } from '../platform/tasks.js';
import { isUsableRecord, type SessionRecord } from '../record/format.js';
import { isNewer } from '../record/order.js';
import { endedRecord } from '../record/record.js';
import type { Edit, KeeperView, Keeping, KeepingParts, WriteOutcome } from '../session/keeping.js';
import type { KeepingHost } from '../settings.js';
import type { MaybePromise } from '../types.js';
import { spentBy, unsent } from './peers/results.js';
import { pause } from './peers/timers.js';

/** Reads the record that is about to be deleted. It never rejects. */
export type ReadLast = (get: () => MaybePromise<unknown>) => Promise<void>;

/** Clears a store that marks what has ended. No late write can undo a logout there. */
export type EndWithMark = (readLast?: ReadLast) => Promise<unknown>;

/** A lost write would lose the session. So it is tried for five minutes, even after `dispose()`. */
const TIMED_RETRIES = 22;
/** A little longer than that. */
export const MAX_WRITE_MS = 330_000;
/** While a write is overdue, the store is read this often. */
const WATCH_MS = 5000;
const READ_AGAIN_MS = 250;
/** A logout that knows no token tries for so long to read one, though the store throws. */
const MAX_INSIST_MS = 1500;

const MESSAGES = {
  unread: 'The store could not be read.',
  failed: "The store holds a newer version's record, which was left as it is.",
  pending: 'The store has not taken the change in time. It is tried again for five minutes.',
};

function keepOnlyCopy(parts: KeepingParts, keeper: KeeperView, endWithMark?: EndWithMark): Keeping {
  const { store, refreshTimeoutMs, session } = parts;
  const readMs = refreshTimeoutMs / 2;
  let landing: [promise: Promise<WriteOutcome>, resolve: (outcome: 'stored') => void] | undefined;
  /** This client's new tokens, until it has seen the store keep them. A logout may not have. */
  let unseenRevision: string | undefined;
  let deleted: SessionRecord | undefined;
  let onDeleted: (() => Promise<unknown> | undefined) | undefined;
  /** The edits that wait for a turn share it, and so its read of the store. */
  const waiting = new Set<Edit>();
  let sharedTurn: Promise<void>;
  let watchedWrites = 0;
  let watch: ReturnType<typeof setInterval>;

  const editAll: Edit = (record) => {
    const next = [...waiting].reduce((last, edit) => edit(last) ?? last, record);
    waiting.clear();
    return next === record ? undefined : next;
  };

  /** What is deleted unread cannot be revoked. But a store that cannot be read must not stop a logout. */
  async function logOut(logout: SessionRecord): Promise<void> {
    const insistUntil = performance.now() + (logout.endedId ? 0 : Math.min(MAX_INSIST_MS, readMs));
    let found: unknown;
    async function insist(get: () => MaybePromise<unknown>): Promise<void> {
      try {
        found = await get();
      } catch {
        if (performance.now() < insistUntil) return pause(READ_AGAIN_MS).then(() => insist(get));
      }
    }
    const readLast: ReadLast = async (get) => {
      await within(readMs, insist(get));
      if (isUsableRecord(found)) deleted = found;
    };

    if (endWithMark) await endWithMark(readLast);
    else {
      await readLast(() => store.get());
      // Another job has logged in since.
      if (deleted && deleted.sessionId !== logout.endedId && isNewer(deleted, logout)) {
        deleted = undefined;
      } else await store.clear();
    }
    void onDeleted?.();
  }

  async function write(record: SessionRecord): Promise<void> {
    if (record.ended === 'logout') await logOut(record);
    else await (record.ended ? store.clear() : store.set(record));
  }

  /**
   * A write hangs, the session is refreshed meanwhile, and then that write lands on its successor.
   * So the client follows the store for as long as it is out, and then stores any newer record that it
   * or its peers know. One that neither has heard of yet is lost: docs/reference/limits.md says when.
   */
  async function repairAfter(overdue: Promise<void>, late: SessionRecord): Promise<void> {
    if (!watchedWrites++) watch = unref(setInterval(() => void keeper.pull(), WATCH_MS));
    await within(MAX_WRITE_MS, overdue, true);
    if (!--watchedWrites) clearInterval(watch);
    await overdue.catch(noop);
    const { latest } = session.state;
    if (!latest?.ended) {
      await parts.edit((record) => (isNewer(record, late) ? record : undefined)).catch(noop);
    } else if (!late.ended && (await keeper.pull())) await keeper.republish(latest);
  }

  const keeping: Keeping = {
    readMs,
    timedRetries: () => TIMED_RETRIES,
    errorFor: (what) => new AuthError(MESSAGES[what], 'ERR_STORE_FAILED'),
    unreadResult: () =>
      unsent('failed', 'The refresh was not made, since the store could not be read.'),
    // One request waits out the store once.
    onSilence: () => void (keeping.isGivenUp = parts.host.isPerRequest),

    async put(record) {
      const writing = write(record);
      if (await within(refreshTimeoutMs, writing, true)) return writing;
      void repairAfter(writing, record);
      // Only a write that fails is made again. With no marks, it keeps its lock and is waited for.
      if (endWithMark) throw new Error('The store did not answer.');
      return writing;
    },

    follow(attempt, { sessionId, revision, generation, ended }) {
      // A login has a record of its own, whatever became of the last.
      if (!ended && sessionId !== session.state.id) keeping.isGivenUp = false;
      const [landed, land] = (landing ??= deferred());
      if (ended !== 'logout') deleted = onDeleted = undefined;
      if (generation && !ended && revision !== session.state.record?.revision) {
        unseenRevision = revision;
      }
      void attempt.then(async (outcome) => {
        if (outcome !== 'stored' || landing?.[0] !== landed) return;
        landing = undefined;
        // A logout reads the store and then clears it, and this write may have come between the two.
        const written = unseenRevision;
        if (written) await keeper.pull();
        if (unseenRevision === written) unseenRevision = undefined;
        land('stored');
      });
      return landed;
    },

    // Another process has ended the session. If that was a logout, it could not revoke newer tokens.
    onRemoved(record) {
      const end = { ...endedRecord(record, 'expired'), endedId: record.sessionId };
      const generation = record.generation - Number(record.revision === unseenRevision);
      keeper.adopt(end, 'store');
      session.dispatch({ type: 'peer-logout', record: { ...end, generation } });
    },

    async editSoon(edit, isVital, editNow) {
      const deadline = performance.now() + refreshTimeoutMs;
      let wasRead = false;
      // A refresh may be waiting for this very response, or for its turn to spend the older token.
      while (!session.state.isRefreshing) {
        if (waiting.add(edit).size === 1) sharedTurn = parts.edit(editAll).catch(noop);
        await within(deadline - performance.now(), sharedTurn);
        if (!waiting.delete(edit)) return;
        // If no turn came although the store could be read, the lock has failed. That is not waited for.
        if (!isVital || wasRead || performance.now() >= deadline) break;
        wasRead = await keeper.pull();
        if (!wasRead) await pause(READ_AGAIN_MS);
      }
      if (!isVital) return;
      await editNow(edit);
      // Whoever has the turn may be writing the spent token over it.
      parts.edit((record) => record).catch(noop);
    },

    revokeDeleted(revoked, revoke) {
      onDeleted = () => {
        const isMissed =
          deleted &&
          spentBy(deleted) !== spentBy(revoked) &&
          (!revoked || isNewer(deleted, revoked));
        return isMissed ? revoke((revoked = deleted as SessionRecord)) : undefined;
      };
      return onDeleted();
    },
  };
  return keeping;
}

/** A job's host, or with more to it, that of a request with `sessions`. */
export function hostOfOnlyCopy(endWithMark?: EndWithMark): Partial<KeepingHost> {
  return {
    keep: (parts, keeper) => keepOnlyCopy(parts, keeper, endWithMark),
    sharesStore: true,
    mustFinishFirst: true,
    repeatsLostRefresh: true,
  };
}
