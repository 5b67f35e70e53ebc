import type { Custody } from '../custody.js';
import { authError, safeCause } from '../errors.js';
import type { Report } from '../events.js';
import type { Host } from '../host.js';
import { fieldsOf, isPromise } from '../platform/guards.js';
import { deferred, within } from '../platform/tasks.js';
import { isRecord, VERSION, type SessionRecord } from '../record/format.js';
import type { MaybePromise, TokenStore } from '../types.js';

export interface Stored {
  record?: SessionRecord;
  hasFailed?: true;
}

/** The store, made safe: it never throws, never hangs its caller, and writes in order. */
export interface SafeStore {
  read(): MaybePromise<Stored>;
  /** Only a login or a logout (`byUser`) may replace the record of a newer version. */
  write(record: SessionRecord, byUser?: boolean): void;
  /** Resolves when the writes so far are over. Where the host shares the store, they must succeed. */
  written: () => Promise<void> | undefined;
  /** Waits for that, or for other work of the store, but not for ever. */
  settled(work?: Promise<unknown>): Promise<void>;
  /** One request has waited out the store once, and does not wait for it again. */
  isGivenUp(): boolean;
  /** What to try again: the last write if it failed, or a failed read if nothing was written yet. */
  toRetry(): 'read' | 'write' | undefined;
}

export interface StoreParts {
  store: TokenStore;
  refreshTimeoutMs: number;
  custody: Custody;
  host: Host;
  report: Report;
}

interface StoreListeners {
  /**
   * A record is gone that this client did not remove.
   *
   * @param seenAt When it was last there, by `performance.now()`.
   */
  onRemoved: (record: SessionRecord, seenAt: number) => void;
  /** A read or a write has failed. */
  onFailure: () => void;
}

function isStillGood(stored: SessionRecord | undefined, next: SessionRecord | undefined): boolean {
  const token = stored?.refreshToken;
  return !!token && token === next?.refreshToken && stored.sessionId === next.sessionId;
}

export function createSafeStore(
  { store, refreshTimeoutMs, custody, host, report }: StoreParts,
  { onRemoved, onFailure }: StoreListeners,
): SafeStore {
  let lastSeen: [record: SessionRecord, at: number] | undefined;
  /** A record has been read back. Some storages, as in tests, drop every write. */
  let keepsRecords = false;
  let holdsNewerVersion = false;
  let queued: SessionRecord | undefined;
  let writing: Promise<void> | undefined;
  let written: [promise: Promise<void>, resolve: () => void] | undefined;
  let writeCount = 0;
  let toRetry: 'read' | 'write' | undefined;
  let hasReported = false;
  let isGivenUp = false;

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
    const record = custody.isUsable(value) && !value.ended ? value : undefined;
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

  /** With no record, it clears the store. */
  async function put(record?: SessionRecord): Promise<void> {
    const before = lastSeen;
    lastSeen = toRetry = undefined;
    try {
      await (record ? store.set(record) : store.clear());
      if (!record) return;
      lastSeen = [record, performance.now()];
      hasReported = false;
      if (!keepsRecords) void read();
    } catch (error) {
      fail('could not be written', safeCause(error, record));
      // What is left there may hold a spent token, which a reload would present again. But to other
      // processes, an empty store would mean a logout.
      if (host.sharesStore || isStillGood(before?.[0], record)) lastSeen = before;
      else if (record) await put();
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
    if (toRetry && host.sharesStore) return;
    written?.[1]();
    written = undefined;
  }

  return {
    read,

    write(record, byUser) {
      if (holdsNewerVersion && !byUser) return;
      holdsNewerVersion = false;
      writeCount++;
      queued = record;
      written ??= deferred();
      writing ??= drain();
    },

    written: () => written?.[0],

    async settled(work = written?.[0]) {
      if (!work || isGivenUp || (await within(refreshTimeoutMs, work))) return;
      isGivenUp = host.isPerRequest && host.sharesStore;
      fail('did not answer');
    },

    isGivenUp: () => isGivenUp,

    toRetry: () => toRetry,
  };
}
