import { withoutQueries } from '../events.js';
import type { BaseParts } from '../parts.js';
import { listen } from '../platform/browser.js';
import { readLocal, writeLocal } from '../platform/local-storage.js';
import { deferred, safely } from '../platform/tasks.js';
import type { AuthState } from '../types.js';
import { reduce, type SessionEvent, type SessionState } from './reducer.js';

type Snapshot = AuthState<unknown>;
type Observer = (event: SessionEvent, before: SessionState) => void;

/** Holds the reducer's state, and notifies those who watch it. It knows no store, peer or server. */
export interface Session {
  readonly state: SessionState;
  /** What the app sees of the state: the same object until something in it changes. */
  readonly snapshot: Snapshot;
  /** Ends the waits for a turn: it aborts when `state.refreshVersion` changes, and on `dispose()`. */
  signal(): AbortSignal;
  /** Resolves when `state.isLoading` ends. */
  readonly loaded: Promise<void>;
  dispatch(event: SessionEvent): void;
  observe(observer: Observer): () => void;
}

/** All of the snapshot, with the way to its claims in their place. */
type Outline = Omit<Snapshot, 'claims'> & { claims: SessionState['readClaims'] };

function outlineOf(state: SessionState, last?: Outline): Outline {
  const { record, isLoading, isRestoring, isRefreshing, readClaims, storeError, id, user } = state;
  const isUnknown = isLoading || isRestoring || storeError;
  const status = record ? 'authenticated' : isUnknown ? 'loading' : 'anonymous';
  const next: Outline = {
    status,
    isRefreshing,
    claims: readClaims,
    expiresAt: record?.expiresAt,
    sessionExpiresAt: record?.sessionExpiresAt,
    endedBy: isUnknown ? undefined : state.endedBy,
    sessionId: id,
    user,
    error: storeError ?? state.error,
  };
  const isSame = Object.entries(next).every(([key, value]) => last?.[key as 'status'] === value);
  return (isSame && last) || next;
}

/** @param isLazy Decoding takes an eighth of a server's time for a request, which seldom reads them. */
function snapshotOf(outline: Outline, isLazy: boolean): Snapshot {
  const { claims } = outline;
  const snapshot = { ...outline, claims: isLazy ? undefined : claims?.() };
  return isLazy && claims ? Object.defineProperty(snapshot, 'claims', { get: claims }) : snapshot;
}

export function createSession(parts: BaseParts): Session {
  const { refresh, onSessionEnd, sessionKey, custody, host, emit, disposed } = parts;
  const isRestoring = !!refresh && custody.mayRestore() && host.mayWrite();
  const observers = new Set<Observer>();
  const [loaded, endLoading] = deferred<void>();
  const endKey = `auth.endedBy:${custody.tabKey ?? sessionKey}`;
  const recalled = readLocal(endKey, 'sessionStorage');
  const endedBy = (['logout', 'expired'] as const).find((reason) => reason === recalled);
  const state = {
    endedBy,
    refreshVersion: 0,
    accessVersion: 0,
    knownAccess: [],
    retired: [],
    isLoading: true,
    isRestoring,
    isRefreshing: false,
  };
  let outline = outlineOf(state);
  /** Made on demand, since an abort is slow and most versions have no refresh to end. */
  let controller: AbortController | undefined;

  const session = {
    state: state as SessionState,
    snapshot: snapshotOf(outline, false),
    loaded,

    signal(): AbortSignal {
      controller ??= new AbortController();
      if (disposed.aborted) controller.abort();
      return controller.signal;
    },

    dispatch(event: SessionEvent): void {
      const before = session.state;
      const after = (session.state = reduce(before, event));
      const lastOutline = outline;
      outline = outlineOf(after, outline);
      if (outline !== lastOutline) session.snapshot = snapshotOf(outline, host.isPerRequest);
      if (after.refreshVersion !== before.refreshVersion) {
        controller?.abort();
        controller = undefined;
      }
      if (!after.isLoading) endLoading();

      const { error } = after;
      const reason = before.record && after.latest?.ended;
      if (reason) emit?.({ type: 'end', reason, message: error && withoutQueries(error) });
      for (const observer of observers) observer(event, before);
      if (reason && !disposed.aborted) {
        void safely(() => onSessionEnd?.({ reason, error }));
      }
      // Last, since the app's listeners may clear the storage.
      if (after.endedBy ?? before.endedBy) {
        writeLocal(endKey, session.state.endedBy, 'sessionStorage');
      }
    },

    observe(observer: Observer): () => void {
      observers.add(observer);
      return () => void observers.delete(observer);
    },
  };

  listen(disposed, 'abort', () => {
    observers.clear();
    controller?.abort();
  });
  return session;
}

/** Calls the listener at once, and whenever the snapshot has changed. Returns the way to stop. */
export function subscribe(session: Session, listener: (snapshot: Snapshot) => void): () => void {
  let last: Snapshot | undefined;
  // A listener may change the state while others still wait for the last change: they skip that one.
  const notify = (): void => {
    if (last !== session.snapshot) void safely(() => listener((last = session.snapshot)));
  };
  const stop = session.observe(notify);
  notify();
  return stop;
}
