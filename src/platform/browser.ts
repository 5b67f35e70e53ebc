import { fieldsOf, hasMethods, isFunction, type Fields } from './guards.js';

/** For a platform API. One that is there may still throw, even when it is only named. */
export function attempt<T>(use: () => T): T | undefined {
  try {
    return use();
  } catch {
    return undefined;
  }
}

/** A server that has a stand-in for `document`, so that some library loads. Its clients are strangers. */
export function isShimmedServer(): boolean {
  const { addEventListener, Bun, Deno, WebSocketPair }: Fields = globalThis;
  return typeof document !== 'undefined' && !!(!addEventListener || Bun || Deno || WebSocketPair);
}

/** An edge runtime may have `importScripts` too, but it was loaded from no URL. */
export function inWebWorker(): boolean {
  return 'importScripts' in globalThis && 'location' in globalThis;
}

/** Cloudflare's runtime drops the calls and the timers of a request once that request has ended. */
export function dropsWork(): boolean {
  return 'WebSocketPair' in globalThis;
}

/** A refresh that began then would have ended by now, had it not been dropped. */
export function wasDropped(startedAt: number, refreshTimeoutMs: number): boolean {
  return dropsWork() && Date.now() - startedAt > 2 * refreshTimeoutMs;
}

/** True in a page or a web worker. Node has locks and channels too, so those tell nothing. */
export function inBrowser(): boolean {
  return (typeof document !== 'undefined' && !isShimmedServer()) || inWebWorker();
}

/**
 * Tells whether XHR reaches the network, so that `fetch` can take its place. That is false in jsdom
 * and under a mock, but true under a monitoring script, whose XHRs are still the browser's own.
 */
export function inRealBrowser(): boolean {
  return !!attempt(() => {
    if (/XMLHttpRequest\(\)\s*{\s*\[native/.test(String(XMLHttpRequest))) return true;
    if (!String(XMLHttpRequestEventTarget).includes('[native')) return false;
    // A mock counts each XHR that is made, so one is made only if the prototype tells nothing.
    const { prototype } = XMLHttpRequest;
    const sample: object = hasMethods(prototype, 'send') ? prototype : new XMLHttpRequest();
    return sample instanceof XMLHttpRequestEventTarget;
  });
}

/** An extension's script inside a web page. Its channels, locks and storage are that page's. */
export function inContentScript(): boolean {
  const { chrome, location }: Fields = globalThis;
  const isOwnPage = String(fieldsOf(location).protocol).endsWith('extension:');
  return hasMethods(fieldsOf(chrome).runtime, 'getURL') && !isOwnPage;
}

/** The browser has loaded the page ahead of a click, and may never show it. */
export function isPrerendering(): boolean {
  return !!fieldsOf(globalThis.document).prerendering;
}

export function isOffline(): boolean {
  return fieldsOf(globalThis.navigator).onLine === false;
}

/** Adds a listener, where the target has events at all, and returns the way to remove it. */
export function listen(
  target: Partial<EventTarget> | undefined,
  type: string,
  listener: (event: Event) => void,
  options?: AddEventListenerOptions,
): () => void {
  target?.addEventListener?.(type, listener, options);
  return () => target?.removeEventListener?.(type, listener, options);
}

/** The same for several events of the page. */
export function listenAll(
  types: string[],
  listener: (event: Event) => void,
  options?: AddEventListenerOptions,
): () => void {
  const undos = types.map((type) => listen(globalThis, type, listener, options));
  return () => undos.forEach((undo) => undo());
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
