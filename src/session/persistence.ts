import { authError, safeCause } from '../errors.js';
import { fieldsOf, isPromise } from '../platform/guards.js';
import { within } from '../platform/tasks.js';
import type { Settings } from '../settings.js';
import { NEWS_MS } from '../tokens/order.js';
import { endedRecord, isRecord, VERSION, type SessionRecord } from '../tokens/record.js';
import type { MaybePromise } from '../types.js';

/** The store, made safe: it never throws, never hangs its caller, and writes in order. */
export interface Persistence {
  /** Gives what is stored. A shared record that has vanished is given as a logout. */
  read(): MaybePromise<SessionRecord | undefined>;
  /** Only a login or a logout (`byUser`) may replace the record of a newer version. */
  write(record: SessionRecord, byUser?: boolean): void;
  /** Another tab has spoken. If the record vanishes about now, that is its doing and no logout. */
  expectWrite(): void;
  /** The last write failed, or else the last read threw and nothing has been written since. */
  failed?: 'read' | 'write';
  /** Waits for the writes so far, or for other work of the store, but not for ever. */
  settled(work?: Promise<unknown>): Promise<void>;
}

export function createPersistence(
  settings: Settings,
  disposed: AbortSignal,
  onFailure: () => void,
): Persistence {
  const { store, httpOnly, refreshTimeoutMs, report } = settings;
  /** What the store held when last read or written. */
  let stored: SessionRecord | undefined;
  let contestedUntil = -Infinity;
  let holdsNewerVersion = false;
  let queued: SessionRecord | undefined;
  let writing: Promise<void> | undefined;
  let writes = 0;
  let failing = false;
  /** A record has been read back. Some storages, as in tests, drop every write. */
  let keepsRecords = false;

  /** Reports once, until a record has been written again. */
  function fail(what: string, cause?: Error): undefined {
    const message = `The store ${what}. The session goes on in memory.`;
    // Later, as the first read fails before the app has its client.
    if (!failing) void Promise.resolve(authError('ERR_STORE_FAILED', message, cause)).then(report);
    failing = true;
    return undefined;
  }

  function remember(record: SessionRecord | undefined): void {
    stored = performance.now() < contestedUntil ? undefined : record;
  }

  function accept(value: unknown): SessionRecord | undefined {
    const before = stored;
    const record = isRecord(value) && (value.accessToken || httpOnly) ? value : undefined;
    remember(record);
    holdsNewerVersion = Number(fieldsOf(value).version) > VERSION;
    if (value === null || value === undefined) {
      // A disposed client shares its store with the one that came after it.
      const isShared = !!store.sharedKey || disposed.aborted;
      return before && isShared && keepsRecords ? endedRecord(before, 'logout') : undefined;
    }
    return record ?? fail(`holds ${holdsNewerVersion ? "a newer version's record" : 'no session'}`);
  }

  async function put(record: SessionRecord): Promise<void> {
    stored = persistence.failed = undefined;
    try {
      await (record.ended ? store.clear() : store.set(record));
      if (record.ended) return;
      remember(record);
      failing = false;
      if (!keepsRecords) void persistence.read();
    } catch (error) {
      fail('could not be written', safeCause(error, record));
      // What is left there holds a spent token, which a reload would present again.
      if (!record.ended) await put(endedRecord(record, 'logout'));
      persistence.failed = 'write';
      onFailure();
    }
  }

  async function drain(): Promise<void> {
    while (queued) {
      const record = queued;
      queued = undefined;
      await put(record);
    }
    writing = undefined;
  }

  const persistence: Persistence = {
    read() {
      // Only the error's name is passed on: its message may quote the record.
      const unreadable = (error: unknown): undefined => {
        if (!writes) persistence.failed = 'read';
        onFailure();
        return fail(`could not be read (${safeCause(error).name})`);
      };
      const overlapsWrite = !!writing;
      const writesBefore = writes;
      const take = (value: unknown): SessionRecord | undefined => {
        keepsRecords ||= isRecord(value);
        if (!writes) persistence.failed = undefined;
        if (!overlapsWrite && writes === writesBefore) return accept(value);
        return isRecord(value) ? value : undefined;
      };
      try {
        const value = store.get();
        return isPromise(value) ? Promise.resolve(value).then(take, unreadable) : take(value);
      } catch (error) {
        return unreadable(error);
      }
    },

    write(record, byUser) {
      if (holdsNewerVersion && !byUser) return;
      holdsNewerVersion = false;
      writes++;
      queued = record;
      writing ??= drain();
    },

    expectWrite() {
      stored = undefined;
      contestedUntil = performance.now() + NEWS_MS;
    },

    async settled(work = writing) {
      if (work && !(await within(refreshTimeoutMs, work))) fail('did not answer');
    },
  };
  return persistence;
}
