import { fieldsOf, isFunction } from './guards.js';

/** True in a page or a web worker. Node has locks and channels too, but its clients are strangers. */
export function inBrowser(): boolean {
  return typeof document !== 'undefined' || 'importScripts' in globalThis;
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

/** What a relative URL is relative to. With no page, axios takes it for localhost. */
export function pageUrl(): string {
  const page: Partial<typeof globalThis> = globalThis;
  return page.document?.baseURI ?? page.location?.href ?? 'http://localhost';
}

export function resolveUrl(url: string): URL {
  return new URL(url, pageUrl());
}

/** `url.origin` is "null" for every scheme such as `capacitor:`, which would make them all equal. */
export function originOf(url: URL): string {
  return `${url.protocol}//${url.host}`;
}

/** Ids need to be unique, not secret, and `crypto` is missing from some runtimes. */
export function randomId(): string {
  return Math.random().toString(36).slice(2) + Math.random().toString(36).slice(2);
}
