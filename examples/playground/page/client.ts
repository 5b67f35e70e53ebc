import axios from 'axios';
import { createAuthClient, createWorkerAdapter, type AuthClient } from 'axios-auth-client';
import type { Recorder } from './recorder.js';
import { STORES, usesWorkerInAddress, type StoreName } from './stores.js';

/** A browser opens six connections to a host. More requests would queue, and the refresh too. */
export const BURST_SIZE = 6;

export interface Client {
  store: StoreName;
  auth: AuthClient;
  logIn(): void;
  logOut(): void;
  burst(): void;
  /** Never rejects. */
  refresh(): Promise<void>;
  /** Whether refreshes go through the service worker. */
  setUsesWorker(usesWorker: boolean): void;
  /** Signed in, or about to be. */
  wantsSession(): boolean;
  close(): void;
}

let lastNote = 0;

/** Uses the library as any app would. The recorder only watches. */
export function connect(store: StoreName, recorder: Recorder): Client {
  const direct = recorder.observe(axios.getAdapter('xhr'));
  const byWorker = recorder.observe(createWorkerAdapter('/worker.js'));
  const api = axios.create({ baseURL: '/api', adapter: direct });
  const http = axios.create({
    baseURL: '/api',
    adapter: usesWorkerInAddress() ? byWorker : direct,
  });
  const auth = createAuthClient(api, {
    refresh: '/auth/refresh',
    revoke: '/auth/logout',
    store: STORES[store].create(),
    http,
  });
  const stopFollowing = recorder.followRefreshes(auth, '/auth/refresh');
  let isLoggingIn = false;

  async function logIn(): Promise<void> {
    const credentials = { username: 'demo', password: 'demo' };
    await auth.setSession(await api.post('/auth/login', credentials, { skipAuth: true }));
  }

  return {
    store,
    auth,
    logIn() {
      if (isLoggingIn) return;
      isLoggingIn = true;
      void recorder.track('login', '/auth/login', logIn).then(() => (isLoggingIn = false));
    },
    logOut: () => void recorder.track('logout', '/auth/logout', auth.logout),
    burst() {
      for (let count = 0; count < BURST_SIZE; count++) {
        const url = `/notes/${++lastNote}`;
        void recorder.track('request', url, () => api.get(url));
      }
    },
    // A failure shows in the state and on the timeline.
    refresh: () => auth.refresh().catch(() => undefined),
    setUsesWorker: (usesWorker) => void (http.defaults.adapter = usesWorker ? byWorker : direct),
    wantsSession: () => isLoggingIn || auth.getState().status === 'authenticated',
    close() {
      stopFollowing();
      auth.dispose();
    },
  };
}
