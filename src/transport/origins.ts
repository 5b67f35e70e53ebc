import type { AxiosInstance } from 'axios';
import { check } from '../platform/checks.js';
import { isPromise } from '../platform/guards.js';
import { defaultOrigin, originOf, resolveUrl } from '../platform/url.js';
import type { WarnOnce } from '../platform/warnings.js';
import type { AuthClientOptions } from '../types.js';
import { bearerIn, type Outcome, type Outgoing } from './outgoing.js';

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

/** A request whose own `baseURL` has led it away from the page, while its instance has none. */
export type MayHaveOwnBase = Outgoing<Outcome> & { hasOwnBase?: boolean };

/** Call when a request that went without the session's token gets a 401. */
export function warnOfRefusal(warn: WarnOnce, request: MayHaveOwnBase): void {
  const { isApi, own, site, hasOwnBase } = request;
  if (!isApi && !own) {
    const advice = hasOwnBase ? 'set defaults.baseURL' : 'add it to origins';
    warn(
      'origin',
      `${originOf(site)} answered 401 and was sent no token. If it is your API, ${advice}.`,
    );
  }
  if (isApi && bearerIn(own) !== undefined) {
    warn(
      'bearer',
      'a request with its own Authorization header got 401 and was not refreshed. Is an old interceptor still setting it?',
    );
  }
}

export function warnOfPlainHttp(warn: WarnOnce, url: URL): void {
  if (url.protocol === 'http:' && !/(^|\.)localhost$|^127(\.\d+){3}$|^\[::1]$/.test(url.hostname)) {
    warn('http', `the token goes to ${url.host} over plain HTTP. Use HTTPS.`);
  }
}
