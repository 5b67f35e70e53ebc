import type { AxiosHeaderValue, AxiosRequestConfig } from 'axios';
import { fieldsOf, type Fields } from './guards.js';

type BeforeRedirect = AxiosRequestConfig['beforeRedirect'];

/** The service worker puts it on a reply that it has kept for a while. */
export const OLD_REPLY_HEADER = 'x-old-reply';

/** It puts this on a reply to another audience's call, of which only the refresh token is of use. */
export const OTHER_REPLY_HEADER = 'x-other-reply';

/** `refreshRoute` puts it on its reply, whose token is the main API's whatever the call asked for. */
export const MAIN_TOKEN_HEADER = 'x-main-token';

/** Costs less than `AxiosHeaders`' own look-up, and works on plain objects too. */
function isSameHeader(one: string, other: string): boolean {
  return one.length === other.length && one.toLowerCase() === other.toLowerCase();
}

/** axios takes a list for a value too, and `false` for "send none". */
export function authorizationIn(headers: unknown): string | false | undefined {
  const fields = fieldsOf(headers) as Record<string, AxiosHeaderValue | undefined>;
  for (const key in fields) {
    if (isSameHeader(key, 'authorization')) {
      return fields[key] !== false && String(fields[key] ?? '');
    }
  }
  return undefined;
}

export function dropHeader(headers: Fields, name: string): void {
  for (const key in headers) if (isSameHeader(key, name)) delete headers[key];
}

/**
 * Node would carry a custom header to any origin, and `Authorization` to a subdomain. Older axios
 * has no `sensitiveHeaders` to stop that.
 */
export function guardRedirects(
  tokenHeaders: Fields,
  mayHaveToken: (url: string) => boolean,
  own: BeforeRedirect,
): BeforeRedirect {
  return (next: Fields, ...details) => {
    if (!mayHaveToken(String(next.href))) {
      for (const name in tokenHeaders) dropHeader(fieldsOf(next.headers), name);
    }
    own?.(next, ...details);
  };
}
