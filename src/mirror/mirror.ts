/*
 * The store's side of a mirror. A write goes to the wrapped store and to the app's copy. A read
 * compares the two, and writes nothing: follow.ts acts on what it finds.
 */
import { PLACES, type RememberingStore } from '../copies/remember-me.js';
import { fieldsOf } from '../platform/guards.js';
import { noop } from '../platform/tasks.js';
import { isRecord, type SessionRecord } from '../record/format.js';
import { blankRecord, endedRecord } from '../record/record.js';
import type { Credentials } from '../tokens/tokens.js';
import type { MaybePromise, StoredSession, TokenStore } from '../types.js';
import { aligned, liveOf } from './compare.js';
import type { Copy } from './copy.js';
import { noteOn, withoutNote } from './history.js';
import { andThen, orElse } from '../platform/steps.js';
import { createTracker, type Sighting, type Tracker } from './tracker.js';

/** What a mirror needs of its client. */
export interface MirrorClient {
  hasCookie: boolean;
  /** Also one that is being stored, and is about to be the latest. */
  latest(): SessionRecord | undefined;
  accepts(record: SessionRecord): boolean;
  /** Takes each sighting, and tells whether it counts yet. */
  believes(sighting: Sighting): boolean;
  /** The wait until the first read counts, if any. Only an async one can have heard of another tab. */
  whileLoading(): Promise<void> | undefined;
  /** The mirror has made this record, so no store or tab has it. */
  onMade(record: SessionRecord): void;
}

/** For a store that is used by itself, or by the client of another build. */
export const NO_CLIENT: MirrorClient = {
  hasCookie: false,
  latest: () => undefined,
  accepts: () => true,
  believes: () => true,
  whileLoading: () => undefined,
  onMade: noop,
};

export interface Mirror extends Omit<TokenStore, 'sharedKey'> {
  glance: () => ReturnType<Tracker['glance']>;
  forgetNews(): void;
  forgetTokens(): void;
  /** A tab has had these tokens, so they are no news in the copy. */
  learn(tokens: Credentials): void;
  /** A tab that ended an earlier session may have emptied the copy. */
  restoreCopy(): void;
}

/** Holds what a step has thrown until the next has been taken too. */
function held(work: () => MaybePromise<void>): MaybePromise<[error: unknown] | void> {
  return orElse<[unknown] | void>(work, (error) => [error]);
}

export function createMirror(store: RememberingStore, copy: Copy, client: MirrorClient): Mirror {
  const { hasCookie } = client;
  const tracker = createTracker({ copy, hasCookie, places: store[PLACES] });
  /** The session came from the copy, and the store has not had it yet. */
  let isUnstored = false;
  let writeCount = 0;
  let writesOpen = 0;

  function made(record: SessionRecord): SessionRecord {
    client.onMade(record);
    return record;
  }

  /** The store's record as the client should see it. It would take an empty store for a logout. */
  function recordIn(value: SessionRecord | undefined): SessionRecord | undefined {
    tracker.history.addNote(noteOn(value));
    if (!value || value.ended) return isUnstored ? liveOf(client.latest()) : undefined;
    isUnstored = false;
    const bare = withoutNote(value);
    tracker.history.add(bare);
    const record = aligned(bare, client.latest());
    return record === bare ? bare : made(record);
  }

  /** The store has the note of an end that is over, or its record lacks the right note. */
  function isStoreBehind(value: SessionRecord | undefined, latest?: SessionRecord): boolean {
    if (!value || value.ended) return !!value;
    const note = value.revision === liveOf(latest)?.revision && tracker.noted(value).mirror;
    return !!note && noteOn(value)?.copied !== note.copied;
  }

  function look(value: SessionRecord | undefined, tokens?: Credentials): SessionRecord | undefined {
    const stored = recordIn(value);
    const latest = stored && client.accepts(stored) ? stored : client.latest();
    tracker.history.add(latest);
    const sighting = tokens && tracker.look(tokens, latest, value);
    if (!sighting) return stored;

    const { finding } = sighting;
    if (finding === 'in-step' && isStoreBehind(value, latest)) sighting.finding = 'behind';
    const isBelieved = client.believes(sighting);
    if (hasCookie || finding === 'in-step' || finding === 'behind') return stored;
    if (finding === 'removed') return isBelieved || !liveOf(client.latest()) ? undefined : stored;
    if (!isBelieved) return stored;
    isUnstored = !liveOf(value);
    return made(finding);
  }

  function get(): MaybePromise<StoredSession | null> {
    // A read that overlaps one of our own writes says nothing of what other code has done.
    const countWhenIdle = writesOpen ? -1 : writeCount;
    let corruption: SyntaxError | undefined;
    const onError = (error: unknown): null => {
      if (fieldsOf(error).name !== 'SyntaxError') throw error;
      corruption = error as SyntaxError;
      return null;
    };
    return andThen(
      orElse(() => store.get(), onError),
      (value) => {
        // The client says what is wrong with it.
        if (value && !isRecord(value)) return value;
        return andThen(tracker.read(), (tokens) => {
          const record = look(
            value || undefined,
            writeCount === countWhenIdle ? tokens : undefined,
          );
          // A corrupt record is no loss if the copy has the session.
          if (corruption && !record) throw corruption;
          return client.whileLoading()?.then(get) ?? record ?? null;
        });
      },
    );
  }

  function writing(work: () => MaybePromise<void>): MaybePromise<void> {
    writeCount++;
    writesOpen++;
    return andThen(held(work), (failure) => {
      writesOpen--;
      if (failure) throw failure[0];
    });
  }

  function set(record: SessionRecord): MaybePromise<void> {
    tracker.follow(record);
    const first = tracker.noted(record);
    const storing = held(() => store.set(first));
    // Even if the store has failed: the next page can then find the session in the copy.
    return andThen(tracker.write(record), (isBehind) =>
      andThen(storing, (failure) => {
        if (failure) throw failure[0];
        isUnstored = false;
        const last = tracker.noted(record);
        const isOutdated = isBehind || last.mirror?.copied !== first.mirror?.copied;
        return isOutdated && last.mirror ? store.set(last) : undefined;
      }),
    );
  }

  function clear(): MaybePromise<void> {
    const latest = client.latest();
    // After a failed write the client removes the spent record, and its session goes on.
    if (liveOf(latest)) return store.clear();
    return andThen(tracker.write(latest), (isBehind) => {
      // Without this, the next page would take what is left in the copy for a login.
      const ended = isBehind && tracker.noted(endedRecord(latest ?? blankRecord(), 'logout'));
      return ended && ended.mirror ? store.set(ended) : store.clear();
    });
  }

  return {
    get,
    set: (session) => writing(() => set(session as SessionRecord)),
    clear: () => writing(clear),
    glance: () => (writesOpen ? undefined : tracker.glance(client.latest())),
    forgetNews: () => tracker.forgetNews(),
    forgetTokens: () => tracker.history.clear(),
    learn: (tokens) => tracker.history.add(tokens),

    restoreCopy() {
      const record = liveOf(client.latest());
      if (record && !writesOpen) void writing(() => andThen(tracker.rewrite(record), noop));
    },
  };
}
