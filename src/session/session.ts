import { withoutQueries } from '../events.js';
import { listen } from '../platform/browser.js';
import { deferred, safely } from '../platform/tasks.js';
import type { Settings } from '../settings.js';
import type { AuthState } from '../types.js';
import { reduce, type SessionEvent, type SessionState } from './reducer.js';

type Snapshot = AuthState<unknown>;
type Observer = (event: SessionEvent, before: SessionState) => void;

/** Holds the reducer's state, and notifies those who watch it. It knows no store, peer or server. */
export interface Session {
  readonly state: SessionState;
  /** What the app sees of the state: the same object until something in it changes. */
  readonly snapshot: Snapshot;
  /** Ends the waits of a refresh: it aborts when `state.version` changes, and on `dispose()`. */
  readonly signal: AbortSignal;
  /** Resolves when `state.isLoading` ends. */
  readonly loaded: Promise<void>;
  dispatch(event: SessionEvent): void;
  observe(observer: Observer): () => void;
}

function snapshotOf(state: SessionState, last?: Snapshot): Snapshot {
  const { record, isLoading, isRestoring, isRefreshing, claims, error, id, user } = state;
  const status = record ? 'authenticated' : isLoading || isRestoring ? 'loading' : 'anonymous';
  const next: Snapshot = {
    status,
    isRefreshing,
    claims,
    expiresAt: record?.expiresAt,
    sessionId: id,
    user,
    error,
  };
  const isSame = Object.entries(next).every(([key, value]) => last?.[key as 'status'] === value);
  return (isSame && last) || next;
}

export function createSession(
  { onSessionEnd, emit }: Settings,
  isRestoring: boolean,
  disposed: AbortSignal,
): Session {
  const observers = new Set<Observer>();
  const [loaded, endLoading] = deferred<void>();
  const state = { version: 0, retired: [], isLoading: true, isRestoring, isRefreshing: false };
  let controller = new AbortController();

  const session = {
    state: state as SessionState,
    snapshot: snapshotOf(state),
    signal: controller.signal,
    loaded,

    dispatch(event: SessionEvent): void {
      const before = session.state;
      const after = (session.state = reduce(before, event));
      session.snapshot = snapshotOf(after, session.snapshot);
      if (after.version !== before.version && !disposed.aborted) {
        controller.abort();
        controller = new AbortController();
        session.signal = controller.signal;
      }
      if (!after.isLoading) endLoading();

      const { error } = after;
      const reason = before.record && after.latest?.ended;
      if (reason) emit?.({ type: 'end', reason, message: error && withoutQueries(error) });
      for (const observer of observers) observer(event, before);
      if (reason && !disposed.aborted) {
        void safely(() => onSessionEnd?.({ reason, error }));
      }
    },

    observe(observer: Observer): () => void {
      observers.add(observer);
      return () => void observers.delete(observer);
    },
  };

  listen(disposed, 'abort', () => {
    observers.clear();
    controller.abort();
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
