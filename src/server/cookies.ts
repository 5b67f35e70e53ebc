/* Reads a `Cookie` header, and works out which cookies bring about a change of the session. */
import { parseCookie } from 'cookie';
import { partName, splitIntoParts } from '../stores/cookie-parts.js';
import type { ServerSettings } from './options.js';
import type { CookieChange, ReadCookie } from './request-session.js';
import type { Scope } from './seal.js';
import type { ServerCookieAttributes } from './types.js';

/** An empty value deletes the cookie. */
export type SetCookie = [name: string, value: string, attributes: ServerCookieAttributes];

/** Ends the search for stale parts in a jar that answers to every name. */
export const MAX_PARTS = 100;
/** How many cookies of one name are looked at. */
export const MAX_VALUES = 4;
/** No browser keeps a cookie for longer. */
export const LONGEST_COOKIE_SECONDS = 400 * 24 * 3600;
/** How deep in a host name or a path an old cookie is sought. */
const MAX_LEVELS = 3;

/**
 * Requests A and B carry one token to processes that are no peers. A rotates it and B is refused.
 * If B deleted the cookie, it could delete A's. So it names the dead token in a second cookie.
 */
export function endedKeyOf(key: string): string {
  return `${key}.ended`;
}

/** `parseCookie` alone would keep only the first of each name, which is the oldest. */
export function readCookies(header: string | null): ReadCookie {
  const pairs = (header ?? '').split(';').map((pair) => pair.trim());
  return (name) =>
    pairs
      .filter((pair) => pair.startsWith(`${name}=`))
      .flatMap((pair) => parseCookie(pair)[name] || []);
}

export function cookieOf(name: string, value: string, settings: ServerSettings): SetCookie {
  const { attributes, sessions } = settings;
  // No refresh renews an id's cookie, so it must outlast its record, which does expire in time.
  const maxAge = attributes.maxAge && (sessions ? LONGEST_COOKIE_SECONDS : attributes.maxAge);
  return [name, value, { ...attributes, httpOnly: true, maxAge: value ? maxAge : 0 }];
}

/** Every scope from which a browser would send a cookie to this URL, within reason. */
function scopesOf(url: string): Scope[] {
  const { hostname, pathname } = new URL(url);
  const labels = /^[\w.-]*[a-z]$/i.test(hostname) ? hostname.split('.') : [];
  const segments = pathname.split('/');
  const domains = new Set<string | undefined>([undefined]);
  const paths = new Set(['/']);
  for (let count = 2; count < 2 + MAX_LEVELS; count++) {
    if (count <= labels.length) domains.add(labels.slice(-count).join('.'));
    const path = segments.slice(0, count).join('/');
    if (/^[\w/.~%-]{1,100}$/.test(path)) paths.add(path);
  }
  return [...domains].flatMap((domain) => [...paths].map((path) => ({ domain, path })));
}

/**
 * The app has changed `domain` or `path`, and the browser would keep the old cookie beside the new.
 * One that does not say where it was set is sought in the default place, and if it has a twin, in all.
 */
function oldScopes({ scopes = [] }: CookieChange, own: Scope, url?: string): Scope[] {
  const guesses = url && scopes.length > 1 ? scopesOf(url) : [{ path: '/' }];
  return scopes
    .flatMap((scope): Scope[] => (scope ? [scope] : guesses))
    .filter(({ domain, path }) => domain !== own.domain || path !== own.path);
}

/** The cookies that bring about a change, in order, given those that the browser has. */
export async function cookiesFor(
  change: CookieChange,
  settings: ServerSettings,
  read: ReadCookie,
  url?: string,
): Promise<SetCookie[]> {
  const { key } = settings;
  const endedKey = endedKeyOf(key);
  if (change.type === 'end') return [cookieOf(endedKey, change.mark, settings)];

  const parts = change.type === 'logout' ? [''] : splitIntoParts(await change.value());
  const values = new Map(parts.map((part, index) => [partName(key, index), part]));
  for (let index = parts.length; index < MAX_PARTS && read(partName(key, index))[0]; index++) {
    values.set(partName(key, index), '');
  }
  if (read(endedKey)[0]) values.set(endedKey, '');

  // Without its first part a cookie does not open, so that alone is removed elsewhere.
  const [, , deletion] = cookieOf(key, '', settings);
  const scopes = oldScopes(change, settings.attributes, url);
  return [
    ...scopes.map(({ domain, path }): SetCookie => [key, '', { ...deletion, domain, path }]),
    ...[...values].map(([name, value]) => cookieOf(name, value, settings)),
  ];
}
