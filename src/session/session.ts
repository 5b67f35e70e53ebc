import { authError, type AuthError } from '../errors.js';
import { listen } from '../platform/browser.js';
import { isPromise } from '../platform/guards.js';
import { deferred, safely, within } from '../platform/tasks.js';
import type { Settings } from '../settings.js';
import type { LogoutMark } from '../tabs/logout-mark.js';
import type { Tabs } from '../tabs/tabs.js';
import { claimsOf } from '../tokens/claims.js';
import { isNewer, isRecord, type SessionRecord } from '../tokens/record.js';
import { createPersistence } from './persistence.js';
import { createStateFeed, type StateFeed } from './state.js';

/** The one owner of the session's state. */
export interface Session {
  /** The live record, if signed in. */
  readonly record?: SessionRecord;
  /** The newest record known, which may be the news of an end. */
  readonly latest?: SessionRecord;
  /** Stays the same from a login to its end. */
  readonly id?: string;
  /** Aborts, and is replaced, when the revision is. It also aborts on `dispose()`. */
  readonly moved: AbortSignal;
  /** Set until an async store has been read, or other news has made that needless. */
  readonly loading?: Promise<void>;
  /** What the store held at first, even if a login or a logout overtook the read. */
  readonly firstRead?: Promise<SessionRecord | undefined>;
  /** An HttpOnly cookie may hold a session, and no refresh has settled that yet. */
  readonly restoring: boolean;
  /** The session is the one that was found while restoring, and not a later login. */
  readonly resumed?: boolean;
  readonly feed: StateFeed;
  /** Called when another tab logs out. */
  onRemoteLogout?: (news: SessionRecord) => void;
  /** Makes a record of this tab's the current one: in memory, in the store and in other tabs. */
  commit(record: SessionRecord, how?: { byUser?: boolean; error?: AuthError }): void;
  /** Settles `restoring` with no session. */
  settleAnonymous(error?: AuthError): void;
  setRefreshing(isRefreshing: boolean, error?: AuthError): void;
  /** Catches up with what another tab or a server has stored. */
  pull(): Promise<unknown>;
  saved(): Promise<void>;
  /** Why a request of this session may not be sent, if it may not. */
  errorFor(id: string | undefined): AuthError | undefined;
}

type Owned = { -readonly [Key in keyof Session]: Session[Key] };

/** A slow store must leave the refresh most of its time. */
const MAX_PULL_MS = 1000;

export function expiredError(): AuthError {
  return authError('ERR_SESSION_EXPIRED', 'The session is over. Sign in again.');
}

export function changedError(): AuthError {
  return authError('ERR_SESSION_CHANGED', 'The session was logged out or replaced meanwhile.');
}

export function createSession(
  settings: Settings,
  tabs: Tabs,
  mark: LogoutMark,
  disposed: AbortSignal,
): Session {
  const { store, httpOnly } = settings;
  const persistence = createPersistence(settings);
  /** Sessions that ended or were replaced here. No news brings them back, whatever the clock does. */
  const retired = new Set<string>();
  let moved = new AbortController();
  let claims: unknown;
  let isRefreshing = false;
  let error: AuthError | undefined;
  let expiry: [id: string | undefined, error: AuthError] | undefined;
  let hasUserActed = false;
  const [loading, loaded] = deferred<void>();

  function endLoading(): void {
    session.loading = undefined;
    loaded();
  }

  function publish(): void {
    const { record, loading, restoring } = session;
    const status = record ? 'authenticated' : restoring || loading ? 'loading' : 'anonymous';
    session.feed.publish({ status, isRefreshing, claims, expiresAt: record?.expiresAt, error });
  }

  function move(failure: AuthError | undefined): void {
    const before = moved;
    moved = new AbortController();
    if (disposed.aborted) moved.abort();
    session.moved = moved.signal;
    session.restoring = isRefreshing = false;
    error = failure;
    before.abort();
  }

  function adopt(next: SessionRecord, failure?: AuthError): void {
    const { record: before, id } = session;
    const { ended } = next;
    const continues = before && !ended && (next.sessionId === before.sessionId || next.restored);
    if (before && !continues) retired.add(before.sessionId);
    if (!continues) {
      session.id = ended ? undefined : next.sessionId;
      session.resumed = session.restoring && !ended && next.generation > 0;
    }
    if (next.accessToken !== before?.accessToken) claims = claimsOf(next.accessToken);
    session.latest = next;
    session.record = ended ? undefined : next;
    endLoading();

    if (before && ended === 'expired') expiry = [id, (failure ??= expiredError())];
    if (ended || next.revision !== before?.revision) move(failure);
    publish();
    if (before && ended && !disposed.aborted) {
      void safely(() => settings.onSessionEnd?.({ reason: ended, error: failure }));
    }
  }

  function isNews(record: SessionRecord): boolean {
    return !retired.has(record.sessionId) && (!session.latest || isNewer(record, session.latest));
  }

  function takeStored(record: SessionRecord | undefined): void {
    if (record && isNews(record) && (record.ended || !mark.isSet())) adopt(record);
  }

  function takeMessage(message: unknown): void {
    const { latest } = session;
    if (!isRecord(message) || !(message.accessToken || message.ended || httpOnly)) {
      // It may come from a newer version, whose record must not be overwritten.
      void session.pull();
    } else if (isNews(message)) {
      if (!store.sharedKey) persistence.write(message);
      adopt(message);
      if (message.ended === 'logout') session.onRemoteLogout?.(message);
    } else if (latest && store.sharedKey && isNewer(latest, message)) {
      // That tab wrote before it heard our news, perhaps over it. The store itself may know better.
      void session.pull().then(() => session.latest === latest && persistence.write(latest));
    }
  }

  const session: Owned = {
    moved: moved.signal,
    restoring: !!httpOnly && !!settings.refresh && !settings.readOnly && !mark.isSet(),
    feed: createStateFeed(),

    commit(record, { byUser, error } = {}) {
      hasUserActed ||= !!byUser;
      // Listeners come last, as they may commit the next record.
      persistence.write(record, byUser);
      tabs.tell(record);
      adopt(record, error);
    },

    settleAnonymous(failure) {
      move(failure);
      publish();
    },

    setRefreshing(now, failure = error) {
      isRefreshing = now;
      error = failure;
      publish();
    },

    async pull() {
      const found = persistence.read();
      if (!isPromise(found)) return takeStored(found);
      return within(Math.min(MAX_PULL_MS, settings.refreshTimeoutMs / 4), found.then(takeStored));
    },

    saved: () => persistence.settled(),

    errorFor(id) {
      if (!id || id === session.id) return undefined;
      return expiry?.[0] === id ? expiry[1] : changedError();
    },
  };

  const found = persistence.read();
  if (isPromise(found)) {
    let first: SessionRecord | undefined;
    const read = found.then((record) => {
      first = record;
      if (record && hasUserActed && record.sessionId !== session.latest?.sessionId) {
        retired.add(record.sessionId);
      }
      takeStored(record);
    });
    session.loading = loading;
    session.firstRead = persistence.settled(read).then(() => {
      endLoading();
      publish();
      return first;
    });
  } else takeStored(found);
  publish();

  tabs.follow(takeMessage, () => void session.pull());
  listen(disposed, 'abort', () => {
    session.feed.close();
    moved.abort();
  });
  return session;
}
