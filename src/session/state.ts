import { safely } from '../platform/tasks.js';
import type { AuthState } from '../types.js';

type State = AuthState<unknown>;

/** The snapshot that the app sees, and those who watch it. */
export interface StateFeed {
  get: () => State;
  subscribe: (listener: (state: State) => void) => () => void;
  /** Tells the listeners, unless nothing differs. */
  publish(next: State): void;
  close(): void;
}

export function createStateFeed(): StateFeed {
  let state: State = { status: 'loading', isRefreshing: false };
  const listeners = new Set<() => void>();

  return {
    get: () => state,

    subscribe(listener) {
      let told: State | undefined;
      // A listener may change the state while others are still to be told of the last change.
      const tell = (): void => {
        if (told !== state) void safely(() => listener((told = state)));
      };
      listeners.add(tell);
      tell();
      return () => void listeners.delete(tell);
    },

    publish(next) {
      const keys = ['status', 'isRefreshing', 'claims', 'expiresAt', 'error'] as const;
      if (keys.every((key) => next[key] === state[key])) return;
      state = next;
      for (const tell of listeners) tell();
    },

    close: () => listeners.clear(),
  };
}
