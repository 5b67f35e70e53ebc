import { authError, safeCause } from '../errors.js';
import { fieldsOf, isPromise } from '../platform/guards.js';
import { within } from '../platform/tasks.js';
import { isRecord, isUsableRecord, VERSION, type SessionRecord } from '../record/format.js';
import type { Settings } from '../settings.js';
import type { MaybePromise } from '../types.js';

/** The store, made safe: it never throws, never hangs its caller, and writes in order. */
export interface SafeStore {
  read(): MaybePromise<SessionRecord | undefined>;
  /** Only a login or a logout (`byUser`) may replace the record of a newer version. */
  write(record: SessionRecord, byUser?: boolean): void;
  /** Waits for the writes so far, or for other work of the store, but not for ever. */
  settled(work?: Promise<unknown>): Promise<void>;
  /** What to try again: the last write if it failed, or a failed read if nothing was written yet. */
  toRetry(): 'read' | 'write' | undefined;
}

/**
 * @param onRemoved Called when a record is gone that this client did not remove. It is given the
 *   time when the record was last seen, by `performance.now()`.
 * @param onFailure Called after each read or write that failed.
 */
export function createSafeStore(
  { store, httpOnly, refreshTimeoutMs, report }: Settings,
  onRemoved: (record: SessionRecord, seenAt: number) => void,
  onFailure: () => void,
): SafeStore {
  let lastSeen: [record: SessionRecord, at: number] | undefined;
  /** A record has been read back. Some storages, as in tests, drop every write. */
  let keepsRecords = false;
  let holdsNewerVersion = false;
  let queued: SessionRecord | undefined;
  let writing: Promise<void> | undefined;
  let writeCount = 0;
  let toRetry: 'read' | 'write' | undefined;
  let hasReported = false;

  /** Reports once, until a record has been written again. */
  function fail(what: string, cause?: Error): undefined {
    const message = `The store ${what}. The session goes on in memory.`;
    // Later, as the first read fails before the app has its client.
    if (!hasReported) {
      void Promise.resolve(authError('ERR_STORE_FAILED', message, cause)).then(report);
    }
    hasReported = true;
    return undefined;
  }

  function inspect(value: unknown): SessionRecord | undefined {
    const before = lastSeen;
    const record = isUsableRecord(value, httpOnly) && !value.ended ? value : undefined;
    lastSeen = record && [record, performance.now()];
    holdsNewerVersion = Number(fieldsOf(value).version) > VERSION;
    if (value !== null && value !== undefined) {
      return (
        record ?? fail(`holds ${holdsNewerVersion ? "a newer version's record" : 'no session'}`)
      );
    }
    if (before && keepsRecords) onRemoved(...before);
    return undefined;
  }

  function read(): MaybePromise<SessionRecord | undefined> {
    // A read that overlaps one of our own writes says nothing of what others have done.
    const countWhenIdle = writing ? -1 : writeCount;
    const take = (value: unknown): SessionRecord | undefined => {
      keepsRecords ||= isRecord(value);
      if (!writeCount) toRetry = undefined;
      if (writeCount === countWhenIdle) return inspect(value);
      return isRecord(value) ? value : undefined;
    };
    const unreadable = (error: unknown): undefined => {
      if (!writeCount) toRetry = 'read';
      onFailure();
      // Only the error's name is passed on: its message may quote the record.
      return fail(`could not be read (${safeCause(error).name})`);
    };
    try {
      const value = store.get();
      return isPromise(value) ? Promise.resolve(value).then(take, unreadable) : take(value);
    } catch (error) {
      return unreadable(error);
    }
  }

  /** With no record, it clears the store. */
  async function put(record?: SessionRecord): Promise<void> {
    lastSeen = toRetry = undefined;
    try {
      await (record ? store.set(record) : store.clear());
      if (!record) return;
      lastSeen = [record, performance.now()];
      hasReported = false;
      if (!keepsRecords) void read();
    } catch (error) {
      fail('could not be written', safeCause(error, record));
      // What is left there holds a spent token, which a reload would present again.
      if (record) await put();
      toRetry = 'write';
      onFailure();
    }
  }

  async function drain(): Promise<void> {
    while (queued) {
      const record = queued;
      queued = undefined;
      await put(record.ended ? undefined : record);
    }
    writing = undefined;
  }

  return {
    read,

    write(record, byUser) {
      if (holdsNewerVersion && !byUser) return;
      holdsNewerVersion = false;
      writeCount++;
      queued = record;
      writing ??= drain();
    },

    async settled(work = writing) {
      if (work && !(await within(refreshTimeoutMs, work))) fail('did not answer');
    },

    toRetry: () => toRetry,
  };
}
