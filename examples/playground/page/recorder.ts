import { isAxiosError, type AxiosAdapter } from 'axios';
import { isAuthError, type AuthClient } from 'axios-auth-client';

/** In `performance.now()` milliseconds. It has no end while it lasts. */
export interface Span {
  start: number;
  end?: number;
}

/** One trip over the network. Its status is 0 if no response came. */
export interface Send extends Span {
  status?: number;
}

/** One call as the app saw it, with the trips that the library made for it. */
export interface Call extends Span {
  id: number;
  kind: 'request' | 'refresh' | 'login' | 'logout';
  url: string;
  sends: Send[];
  errorCode?: string;
}

/** Calls that overlap in time, and so share an axis. */
export interface Scene {
  id: number;
  calls: Call[];
}

export interface Recorder {
  /** Wraps the adapter that the library sends through, so that it sees replays and refreshes too. */
  observe(adapter: AxiosAdapter): AxiosAdapter;
  /** Records a call of the app's. Never rejects: the timeline shows the failure. */
  track(kind: Call['kind'], url: string, run: () => Promise<unknown>): Promise<void>;
  /** Records a call for as long as the state says `isRefreshing`. Returns the way to stop. */
  followRefreshes(auth: AuthClient, url: string): () => void;
  subscribe(listener: () => void): () => void;
  /** Newest first. */
  getScenes(): Scene[];
}

const SCENES_KEPT = 6;

/** A logout ends the wait for a refresh, but not its trip. */
export const isRunning = (call: Call): boolean =>
  [call, ...call.sends].some(({ end }) => end === undefined);

export function createRecorder(): Recorder {
  const listeners = new Set<() => void>();
  let scenes: Scene[] = [];
  let lastId = 0;

  function publish(): void {
    scenes = scenes.slice(0, SCENES_KEPT);
    for (const listener of listeners) listener();
  }

  function begin(kind: Call['kind'], url: string): Call {
    const call = { id: ++lastId, kind, url, start: performance.now(), sends: [] };
    if (scenes[0]?.calls.some(isRunning)) scenes[0].calls.push(call);
    else scenes = [{ id: call.id, calls: [call] }, ...scenes];
    publish();
    return call;
  }

  function finish(call: Call, error?: unknown): void {
    call.end = performance.now();
    if (isAuthError(error)) call.errorCode = error.code;
    publish();
  }

  return {
    observe: (adapter) => async (config) => {
      const send: Send = { start: performance.now() };
      const isOwner = ({ url, end, sends }: Call): boolean =>
        url === config.url && end === undefined && sends.every((earlier) => earlier.end);
      scenes[0]?.calls.find(isOwner)?.sends.push(send);
      publish();
      try {
        const response = await adapter(config);
        send.status = response.status;
        return response;
      } catch (error) {
        send.status = (isAxiosError(error) && error.response?.status) || 0;
        throw error;
      } finally {
        send.end = performance.now();
        publish();
      }
    },

    track(kind, url, run) {
      const call = begin(kind, url);
      return run().then(
        () => finish(call),
        (error: unknown) => finish(call, error),
      );
    },

    followRefreshes(auth, url) {
      let call: Call | undefined;
      const unsubscribe = auth.subscribe(({ isRefreshing, error }) => {
        if (call && !isRefreshing) finish(call, error);
        call = isRefreshing ? (call ?? begin('refresh', url)) : undefined;
      });
      return () => {
        unsubscribe();
        if (call) finish(call);
      };
    },

    subscribe(listener) {
      listeners.add(listener);
      return () => listeners.delete(listener);
    },
    getScenes: () => scenes,
  };
}
