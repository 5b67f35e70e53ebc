import { fieldsOf, isFunction, type Fields } from './guards.js';

/** A server that has a stand-in for `document`, so that some library loads. Its clients are strangers. */
export function isShimmedServer(): boolean {
  const { addEventListener, Bun, Deno }: Fields = globalThis;
  return typeof document !== 'undefined' && !!(!addEventListener || Bun || Deno);
}

/** True in a page or a web worker. Node has locks and channels too, so those tell nothing. */
export function inBrowser(): boolean {
  return (typeof document !== 'undefined' && !isShimmedServer()) || 'importScripts' in globalThis;
}

/** False in jsdom, and under a mock that has replaced `XMLHttpRequest`. */
export function inRealBrowser(): boolean {
  return /XMLHttpRequest\(\)\s*{\s*\[native/.test(String(globalThis.XMLHttpRequest));
}

export function isOffline(): boolean {
  return fieldsOf(globalThis.navigator).onLine === false;
}

/** Adds a listener, where the target has events at all, and returns the way to remove it. */
export function listen(
  target: Partial<EventTarget> | undefined,
  type: string,
  listener: (event: Event) => void,
): () => void {
  target?.addEventListener?.(type, listener);
  return () => target?.removeEventListener?.(type, listener);
}

/** Keeps a timer or a channel from holding a Node process open. */
export function unref<T>(handle: T): T {
  const { unref } = fieldsOf(handle);
  if (isFunction(unref)) unref.call(handle);
  return handle;
}

/** Ids need to be unique, not secret, and `crypto` is missing from some runtimes. */
export function randomId(): string {
  return Math.random().toString(36).slice(2) + Math.random().toString(36).slice(2);
}
