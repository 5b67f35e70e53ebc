import axios from 'axios';
import { createAuthClient } from 'axios-auth-client';
import { onTestFinished, vi } from 'vitest';
import { createBackend } from './backend.js';

export const API = 'https://api.example.com';

/** A client that is disposed when the test ends, with spies for its two callbacks. */
export function clientFor(api, options = {}) {
  const onError = vi.fn();
  const onSessionEnd = vi.fn();
  const auth = createAuthClient<any>(api, {
    refresh: '/refresh',
    onError,
    onSessionEnd,
    ...options,
  });
  onTestFinished(auth.dispose);
  return { api, auth, onError, onSessionEnd };
}

/** A signed-out client that reaches the backend with no network, so it works on fake timers. */
export function offline(options = {}, backend = createBackend(), defaults = {}) {
  const api = axios.create({ baseURL: API, adapter: backend.adapter, ...defaults });
  return { backend, ...clientFor(api, options) };
}

/** The same, signed in. */
export async function signedIn(options = {}, backend = createBackend(), defaults = {}) {
  const client = offline(options, backend, defaults);
  const tokens = backend.signIn();
  await client.auth.setSession(tokens);
  return { ...client, tokens };
}

/** A signed-in client over real HTTP. */
export async function overHttp(options = {}, defaults = {}, backend = createBackend()) {
  const baseURL = await backend.listen();
  const client = await signedIn(options, backend, { baseURL, adapter: 'http', ...defaults });
  return { ...client, baseURL };
}

/** Fake timers until the test ends. */
export function useFakeTime() {
  vi.useFakeTimers({ now: 1_800_000_000_000 });
  onTestFinished(() => void vi.useRealTimers());
}

export const advance = (ms = 0) => vi.advanceTimersByTimeAsync(ms);

/** The error that a promise rejects with. */
export function failure(promise): Promise<any> {
  return promise.then(
    () => Promise.reject(new Error('Expected a rejection.')),
    (error) => error,
  );
}

/** Lets a test ask whether a promise has settled yet, and how. */
export function watch(promise) {
  const seen: any = { settled: false };
  promise.then(
    (value) => Object.assign(seen, { settled: true, value }),
    (error) => Object.assign(seen, { settled: true, error }),
  );
  return seen;
}

export const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));

export const muteConsole = (level) => vi.spyOn(console, level).mockImplementation(() => {});
