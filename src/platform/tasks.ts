import type { MaybePromise } from '../types.js';
import { isPrerendering, listen, unref } from './browser.js';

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

/**
 * Sets a timer, and gives the way to clear it. A prerendered page gets no lock and no service worker
 * until it is shown, so its time counts from then.
 *
 * @param isBackground It holds no process open.
 */
export function after(ms: number, run: () => void, isBackground?: boolean): () => void {
  let clear: () => void;
  function start(): void {
    const timer = setTimeout(run, ms);
    if (isBackground) unref(timer);
    clear = () => clearTimeout(timer);
  }
  if (isPrerendering()) clear = listen(document, 'prerenderingchange', start);
  else start();
  return () => clear();
}

/** Tells whether the work settled in time. It goes on either way. */
export function within(
  ms: number,
  work: Promise<unknown>,
  isBackground?: boolean,
): Promise<boolean> {
  return new Promise((resolve) => {
    const clear = after(ms, () => resolve(false), isBackground);
    const settled = (): void => {
      clear();
      resolve(true);
    };
    work.then(settled, settled);
  });
}

/** Ends early when the signal aborts. */
export async function sleep(
  ms: number,
  signal: AbortSignal,
  isBackground?: boolean,
): Promise<void> {
  const [aborted, wake] = deferred<unknown>();
  const stop = listen(signal, 'abort', wake);
  if (!signal.aborted) await within(ms, aborted, isBackground);
  stop();
}

/** Like `sleep`, but it holds no process open. */
export function idle(ms: number, signal: AbortSignal): Promise<void> {
  return sleep(ms, signal, true);
}
