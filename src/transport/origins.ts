import type { AxiosInstance } from 'axios';
import { check } from '../platform/checks.js';
import { isPromise } from '../platform/guards.js';
import { defaultOrigin, originOf, resolveUrl } from '../platform/url.js';
import type { AuthClientOptions } from '../types.js';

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
    const allowed = origins.map((origin) => originOf(resolveUrl(origin)));
    return (url) => allowed.includes(originOf(url));
  }
  // Apps often set `baseURL` only once their settings have loaded.
  let known: { baseURL?: string; origin: string; lastAllowed?: URL } | undefined;
  return (url) => {
    const { baseURL } = instance.defaults;
    if (!known || known.baseURL !== baseURL) known = { baseURL, origin: defaultOrigin(baseURL) };
    const isAllowed = url === known.lastAllowed || originOf(url) === known.origin;
    if (isAllowed) known.lastAllowed = url;
    return isAllowed;
  };
}
