import type { AxiosInstance } from 'axios';
import { originOf, resolveUrl } from '../platform/browser.js';
import { check } from '../platform/checks.js';
import { isPromise } from '../platform/guards.js';
import type { AuthClientOptions } from '../types.js';

/** A URL that cannot be parsed is nobody's, and is left for axios or fetch to refuse. */
export function parseUrl(url: string): URL | undefined {
  try {
    return resolveUrl(url);
  } catch {
    return undefined;
  }
}

/** The page's own address counts, not its `<base>`, which may name a CDN. */
export function defaultOrigin({ defaults }: AxiosInstance): string {
  const page: Partial<typeof globalThis> = globalThis;
  const url = parseUrl(defaults.baseURL || (page.location?.href ?? ''));
  return url ? originOf(url) : '';
}

/** Makes the test of whether a URL may have the token. */
export function createOriginTest(
  instance: AxiosInstance,
  origins: AuthClientOptions['origins'],
): (url: URL) => boolean {
  if (typeof origins === 'function') {
    return (url) => {
      const verdict = origins(url);
      // A promise would count as a yes for every origin.
      check('option "origins"', verdict, [
        (value) => !isPromise(value),
        'a function that is not async',
      ]);
      return verdict;
    };
  }
  if (origins) {
    const allowed = origins.map((origin) => originOf(new URL(origin)));
    return (url) => allowed.includes(originOf(url));
  }
  // Apps often set `baseURL` only once their settings have loaded.
  let known: [baseURL: string | undefined, origin: string] | undefined;
  return (url) => {
    const { baseURL } = instance.defaults;
    if (!known || known[0] !== baseURL) known = [baseURL, defaultOrigin(instance)];
    return originOf(url) === known[1];
  };
}
