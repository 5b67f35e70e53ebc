import type { MaybePromise } from '../types.js';
import { listen } from './browser.js';

export function noop(): void {}

/** Calls the app's code. What it throws is logged, and never breaks the client's own work. */
export async function safely<T>(hook: () => MaybePromise<T>): Promise<T | undefined> {
  try {
    return await hook();
  } catch (error) {
    console.error(error);
    return undefined;
  }
}

export function deferred<T>(): [promise: Promise<T>, resolve: (value: T) => void] {
  let resolve: (value: T) => void = noop;
  const promise = new Promise<T>((settle) => (resolve = settle));
  return [promise, resolve];
}

/** Tells whether the work settled in time. It goes on either way. */
export function within(ms: number, work: Promise<unknown>): Promise<boolean> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, ms, false);
    const settled = (): void => {
      clearTimeout(timer);
      resolve(true);
    };
    work.then(settled, settled);
  });
}

/** Ends early when the signal aborts. */
export async function sleep(ms: number, signal: AbortSignal): Promise<void> {
  const [aborted, wake] = deferred<unknown>();
  const stop = listen(signal, 'abort', wake);
  if (!signal.aborted) await within(ms, aborted);
  stop();
}
