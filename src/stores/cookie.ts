import { BOOLEAN, check, checkOptions, type Rule } from '../platform/checks.js';
import { fieldsOf, hasMethods, isString, type Fields } from '../platform/guards.js';
import { warn } from '../platform/warnings.js';
import type { StoredSession, TokenStore } from '../types.js';
import {
  documentJar,
  documentValues,
  type CookieAttributes,
  type CookieJar,
} from './cookie-jar.js';
import { joinParts, partName, splitIntoParts, trimToFit } from './cookie-parts.js';
import { memoryInPlaceOf } from './memory.js';
import { DEFAULT_KEY, parseStored } from './storage.js';

export interface CookieStoreOptions {
  /** The cookie's name. Default: `auth.session`. */
  key?: string;
  /** Default: `/`. */
  path?: string;
  /** Default: this host alone. */
  domain?: string;
  /** Default: `lax`. */
  sameSite?: 'lax' | 'strict' | 'none' | 'Lax' | 'Strict' | 'None';
  /** Default: `true`, except in a page on plain HTTP. */
  secure?: boolean;
  /** Default: until the browser closes. */
  maxAgeSeconds?: number;
  /** On a server: the cookies of one incoming request. */
  jar?: CookieJar;
}

/** Proxies commonly refuse a header over 8 KB, and other cookies need room too. */
const WARN_AT_BYTES = 7000;
/** Ends the search for stale parts in a jar that answers to every name. */
const MAX_PARTS = 100;

function fits(session: object): boolean {
  return encodeURIComponent(JSON.stringify(session)).length <= WARN_AT_BYTES;
}

function matching(pattern: RegExp, expected: string): Rule {
  return [(value) => isString(value) && pattern.test(value), expected];
}

export function attributesOf(options: CookieStoreOptions): CookieAttributes {
  DEV: checkOptions(options, {
    key: matching(/^[\w!#$&'*+.^`|~-]{1,200}$/, 'a cookie name'),
    path: matching(/^\/[!-:<-~]*$/, 'a path that starts with /'),
    domain: matching(/^[\w.-]+$/, 'a host name'),
    sameSite: matching(/^(lax|strict|none)$/i, "'lax', 'strict' or 'none'"),
    secure: BOOLEAN,
    maxAgeSeconds: [
      (value) => Number.isInteger(value) && Number(value) > 0,
      'a whole number over 0',
    ],
    jar: [
      (jar) => hasMethods(jar, 'get') && (!fieldsOf(jar).set || hasMethods(jar, 'set')),
      'an object with get, and perhaps set',
    ],
  });
  const sameSite = (options.sameSite ?? 'lax').toLowerCase() as CookieAttributes['sameSite'];
  const onPlainHttp = typeof location !== 'undefined' && location.protocol !== 'https:';
  const { path = '/', domain, secure = sameSite === 'none' || !onPlainHttp } = options;
  DEV: if (sameSite === 'none') {
    check('option "secure"', secure, [Boolean, "true with sameSite 'none'"]);
  }
  return { path, domain, sameSite, secure, maxAge: options.maxAgeSeconds };
}

/** A browser drops a cookie that breaks the rule of its name's prefix, and tells nobody. */
export function prefixProblem(
  key: string,
  { secure, domain, path }: CookieAttributes,
): string | undefined {
  if (/^__host-/i.test(key) && (domain || path !== '/' || !secure)) {
    return `a cookie named ${key} must be secure, with no domain and no path but /.`;
  }
  return /^__secure-/i.test(key) && !secure ? `a cookie named ${key} must be secure.` : undefined;
}

/** Until the next write removes it, a cookie from an earlier `domain` or `path` may be there too. */
function readPage(key: string): StoredSession | null {
  const heads = documentValues(key);
  const sessions = heads.map((head) => {
    const partOf = (index: number, prefix: string): string | undefined =>
      index ? documentValues(partName(key, index)).find((part) => part.startsWith(prefix)) : head;
    try {
      return parseStored(joinParts(partOf));
    } catch (error) {
      if (heads.length === 1) throw error;
      return null;
    }
  });
  const lead = (a: unknown, b: unknown, time: string): number =>
    Number(fieldsOf(a)[time] ?? 0) - Number(fieldsOf(b)[time] ?? 0);
  return sessions.sort((a, b) => lead(b, a, 'startedAt') || lead(b, a, 'updatedAt'))[0] ?? null;
}

/**
 * Keeps the session in cookies that scripts and a server render can both read. The browser sends
 * them, tokens and all, with every request to their site.
 */
export function createCookieStore(options: CookieStoreOptions = {}): TokenStore {
  const attributes = attributesOf(options);
  const { key = DEFAULT_KEY, jar = typeof document === 'undefined' ? undefined : documentJar } =
    options;
  if (!jar) return memoryInPlaceOf('document.cookie');
  const problem = prefixProblem(key, attributes);
  if (problem) warn(problem);

  // A server's jar may go on showing the request's cookies, whatever was set since.
  let partsWritten = 0;
  let warned = false;

  const write = (parts: string[]): void => {
    const stale: string[] = [];
    const mayExist = (i: number): boolean => !i || i < partsWritten || !!jar.get(partName(key, i));
    for (let i = parts.length; i < MAX_PARTS && mayExist(i); i++) {
      stale.push(partName(key, i));
    }
    partsWritten = Math.max(partsWritten, parts.length);
    parts.forEach((part, index) => jar.set?.(partName(key, index), part, attributes));
    for (const name of stale) jar.set?.(name, '', { ...attributes, maxAge: 0 });
    partsWritten = parts.length;
  };

  const store: TokenStore & Fields = {
    get: () =>
      options.jar
        ? parseStored(joinParts((index) => jar.get(partName(key, index))))
        : readPage(key),
    set(session) {
      // With too large a cookie, the site could refuse every request, even that for its login page.
      const kept = trimToFit(session, fits);
      if (kept !== session) {
        const message =
          'the session cookies are near the 8 KB that proxies allow a header, so any id token or user is left out. Use smaller tokens or another store.';
        if (!warned) warn(message);
        warned = true;
      }
      write(splitIntoParts(JSON.stringify(kept)));
    },
    clear: () => write([]),
    sharedKey: options.jar
      ? undefined
      : `cookie:${key}:${attributes.domain ?? ''}${attributes.path}`,
    readOnly: !jar.set,
    perRequest: !!options.jar,
    hasRoomFor: (session: StoredSession) => fits({ ...session, idToken: undefined }),
  };
  return store;
}
