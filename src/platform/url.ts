import { isString } from './guards.js';

/** A URL's host and port. With a backslash among them it has neither, as parsers disagree on it. */
const AUTHORITY = /^[a-z][\w+.-]*:\/\/(?:(?:[^/?#\\]*@)?(([^/?#\\]*?)(?::(\d+))?)(?:[/?#]|$))?/i;

/** What a relative URL is relative to. With no page, axios takes it for localhost. */
export function pageUrl(): string {
  const page: Partial<typeof globalThis> = globalThis;
  return page.document?.baseURI ?? page.location?.href ?? 'http://localhost';
}

/**
 * React Native's `URL` seeks the host and the port all over the text, so it takes
 * `https://cdn.test/x@api.test` for the API. Its `origin` runs on to the first slash, and it puts a
 * URL with a space under the base.
 */
export function resolveUrl(text: string): URL {
  const url = AUTHORITY.test(text) ? new URL(text) : new URL(text, pageUrl());
  const [, host = '', hostname = '', port = ''] = AUTHORITY.exec(url.href) ?? [];
  if (host === url.host && !/[?@]/.test(url.origin)) return url;
  return Object.defineProperties(url, {
    host: { value: host },
    hostname: { value: hostname },
    port: { value: port },
    origin: { value: `${url.protocol}//${host}` },
  });
}

/** A URL that cannot be parsed is nobody's, and is left for axios or fetch to refuse. */
export function parseUrl(text: string): URL | undefined {
  try {
    return resolveUrl(text);
  } catch {
    return undefined;
  }
}

/** `url.origin` is "null" for every scheme such as `capacitor:`, which would make them all equal. */
export function originOf(url: URL): string {
  return `${url.protocol}//${url.host}`;
}

/** The origin of a `baseURL`, or else of the page: not of its `<base>`, which may name a CDN. */
export function defaultOrigin(baseURL: string | undefined): string {
  const page: Partial<typeof globalThis> = globalThis;
  const url = parseUrl(baseURL || (page.location?.href ?? ''));
  return url ? originOf(url) : '';
}

/**
 * Where a response came from, if the URL that it reports tells that. Capacitor sends a GET through
 * a proxy on the page's own origin, which is no redirect, and which hides any that it follows.
 */
export function sourceOf(responseUrl: unknown): string | undefined {
  if (!responseUrl || !isString(responseUrl)) return undefined;
  const proxy = /\/_capacitor_https?_interceptor_/.exec(responseUrl);
  const isProxied = proxy && responseUrl.slice(0, proxy.index) === defaultOrigin('');
  return isProxied ? undefined : responseUrl;
}
