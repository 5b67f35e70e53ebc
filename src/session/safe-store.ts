import { authError, safeCause } from '../errors.js';
import type { BaseParts } from '../parts.js';
import { listen, unref } from '../platform/browser.js';
import { fieldsOf, isPromise } from '../platform/guards.js';
import { isRecord, VERSION, type SessionRecord } from '../record/format.js';
import { endedRecord } from '../record/record.js';
import type { MaybePromise } from '../types.js';
import type { Keeping, WriteOutcome } from './keeping.js';

export interface Stored {
  record?: SessionRecord;
  hasFailed?: true;
}

/** The store, made safe: it never throws, writes in order, and is tried again after a failure. */
export interface SafeStore {
  read(): MaybePromise<Stored>;
  /**
   * Resolves when the write is over. A later one that overtakes it in the queue stands in for it.
   *
   * @param byUser Only a login or a logout may replace the record of a newer version.
   */
  write(record: SessionRecord, byUser?: boolean): Promise<WriteOutcome>;
  /** What to try again: the last write if it failed, or a failed read if nothing was written yet. */
  toRetry(): 'read' | 'write' | undefined;
  /** Tells `onError` once, until a record has been written again. */
  fail(what: string): void;
}

interface StoreListeners extends Pick<Keeping, 'onRemoved'> {
  /** A read or a write has failed, and `toRetry` says what to do. */
  onFailure: () => void;
}

export function createSafeStore(
  { store, custody, report }: BaseParts,
  keeping: Keeping,
  { onRemoved, onFailure }: StoreListeners,
): SafeStore {
  let lastSeen: [record: SessionRecord, at: number] | undefined;
  /** A record has been read back. Some storages, as in tests, drop every write. */
  let keepsRecords = false;
  let holdsNewerVersion = false;
  let queued: SessionRecord | undefined;
  let writing: Promise<WriteOutcome> | undefined;
  let writeCount = 0;
  let toRetry: 'read' | 'write' | undefined;
  let hasReported = false;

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
    const record = custody.isUsable(value) && !value.ended ? value : undefined;
    lastSeen = record && [record, performance.now()];
    holdsNewerVersion = Number(fieldsOf(value).version) > VERSION;
    if (value !== null && value !== undefined) {
      return (
        record ?? fail(`holds ${holdsNewerVersion ? "a newer version's record" : 'no session'}`)
      );
    }
    if (before && keepsRecords) void onRemoved(...before);
    return undefined;
  }

  function read(): MaybePromise<Stored> {
    // A read that overlaps one of our own writes says nothing of what others have done.
    const countWhenIdle = writing ? -1 : writeCount;
    const take = (value: unknown): Stored => {
      keepsRecords ||= isRecord(value);
      if (!writeCount) toRetry = undefined;
      if (writeCount === countWhenIdle) return { record: inspect(value) };
      return isRecord(value) ? { record: value } : {};
    };
    const unreadable = (error: unknown): Stored => {
      if (!writeCount) toRetry = 'read';
      onFailure();
      // Only the error's name is passed on: its message may quote the record.
      fail(`could not be read (${safeCause(error).name})`);
      return { hasFailed: true };
    };
    try {
      const value = store.get();
      return isPromise(value) ? Promise.resolve(value).then(take, unreadable) : take(value);
    } catch (error) {
      return unreadable(error);
    }
  }

  async function put(record: SessionRecord): Promise<void> {
    const before = lastSeen;
    lastSeen = toRetry = undefined;
    try {
      await keeping.put(record);
      if (record.ended) return;
      lastSeen = [record, performance.now()];
      hasReported = false;
      if (!keepsRecords) void read();
    } catch (error) {
      fail('could not be written', safeCause(error, record));
      if (!keeping.mustRemove?.(before?.[0], record)) lastSeen = before;
      else if (!record.ended) await put(endedRecord(record, 'expired'));
      toRetry = 'write';
      onFailure();
    }
  }

  async function drain(): Promise<WriteOutcome> {
    while (queued) {
      const record = queued;
      queued = undefined;
      await put(record);
    }
    writing = undefined;
    return toRetry ? 'failed' : 'stored';
  }

  return {
    read,
    fail,
    toRetry: () => toRetry,

    write(record, byUser) {
      if (holdsNewerVersion && !byUser) return Promise.resolve('failed');
      holdsNewerVersion = false;
      writeCount++;
      queued = record;
      return keeping.follow((writing ??= drain()), record);
    },
  };
}

const RETRY_MS = 1000;

/** Paces the attempts on a store that has failed, such as a locked keychain. */
export interface StoreRetry {
  /** Call after each failure. */
  schedule: () => void;
  /** Call on each use. It tries at once, unless it has within the last second. */
  now: () => Promise<void> | undefined;
  /** Call on each new write, which is an attempt too. */
  reset: () => void;
}

export function createStoreRetry(
  attempt: () => Promise<void>,
  keeping: Keeping,
  disposed: AbortSignal,
): StoreRetry {
  let triedAt = -Infinity;
  let timersUsed = 0;
  let timer: ReturnType<typeof setTimeout> | undefined;

  function retry(): Promise<void> {
    triedAt = performance.now();
    return attempt();
  }

  listen(disposed, 'abort', () => keeping.timedRetries() || clearTimeout(timer));
  return {
    schedule() {
      if (timersUsed >= keeping.timedRetries()) return;
      const onTime = (): void => {
        timer = undefined;
        void retry();
      };
      timer ??= unref(setTimeout(onTime, RETRY_MS * 2 ** Math.min(timersUsed++, 4)));
    },
    now: () => (performance.now() - triedAt >= RETRY_MS ? retry() : undefined),
    reset() {
      triedAt = performance.now();
      timersUsed = 0;
    },
  };
}
