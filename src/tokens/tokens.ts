import { fieldsOf, isNumber, isObject, isString, type Fields } from '../platform/guards.js';
import type { AuthClientOptions } from '../types.js';
import { Unreadable } from './body.js';
import { isOk, type Reply } from './reply.js';
import { readMoment, readNumber } from './times.js';

/** What a reply says. */
export interface Tokens {
  accessToken?: string;
  refreshToken?: string;
  lifetimeMs?: number;
  /** On the server's clock. */
  expiresAt?: number;
  /** What came in place of a token, with none of its values. */
  missing?: string;
  /** Why the token that came cannot be used. */
  refused?: string;
}

export type Credentials = Pick<Tokens, 'accessToken' | 'refreshToken'>;

const MAX_TOKEN_LENGTH = 64 * 1024;
const WRAPPERS = ['data', 'session', 'tokens', 'result', 'authenticationresult'];
const ACCESS_NAMES = ['accesstoken', 'access', 'accessjwt', 'jwt', 'token'];
const REFRESH_NAMES = ['refreshtoken', 'refresh', 'refreshjwt'];

/** The values under these names, best name first. Case, `_` and `-` do not count. */
export function valuesNamed(level: unknown, names: readonly string[]): unknown[] {
  const entries = Object.entries(fieldsOf(level));
  return names.flatMap((name) =>
    entries
      .filter(([key]) => key.replace(/[\s_-]/g, '').toLowerCase() === name)
      .map(([, value]) => value),
  );
}

function first<T>(
  levels: unknown[],
  names: readonly string[],
  read: (value: unknown) => T | undefined,
): T | undefined {
  return levels
    .flatMap((level) => valuesNamed(level, names))
    .map(read)
    .find((value) => value !== undefined);
}

function readText(value: unknown): string | undefined {
  return (isString(value) && value.trim()) || undefined;
}

function readAccessToken(value: unknown): string | undefined {
  return readText(readText(value)?.replace(/^bearer(\s|$)/i, ''));
}

function isNestedOrNumber(value: unknown): boolean {
  return isNumber(value) || Object.keys(fieldsOf(value)).length > 0;
}

export function fitsHeader(token: string): boolean {
  return /^[ -~]+$/.test(token);
}

/** A body's bare text must be a JWT, or "OK" would pass. The app's own string may be opaque. */
function bareToken({ body, text }: Reply): string | undefined {
  const token = readAccessToken(isString(body) ? body : text) ?? '';
  const shape = text ? /^(?![^&]*&|error=)[^ <{[]+$/i : /^e[wy][\w=-]+\.[\w=-]+\.[\w=-]*$/;
  return shape.test(token) ? token : undefined;
}

function describeText(text: string): string {
  if (text.includes('\0')) return 'text that is not UTF-8';
  if (text.startsWith('<')) return 'an HTML page';
  return text.includes('{') ? 'broken JSON' : 'text that is no JWT';
}

function describe(body: unknown, wrapped: Fields[]): string {
  if (body instanceof Unreadable) return body.what;
  if (!body) return 'an empty body';
  if (isString(body)) return describeText(body);
  if (!isObject(body) || Array.isArray(body)) return 'no object';
  const names = [body, ...wrapped]
    .flatMap((level) => Object.entries(level))
    .filter(([name]) => name.length <= 32) // a long name may be a secret itself
    .map(([name, value]) => (value === null || value === '' ? `${name} (blank)` : name));
  return names.length ? `only the fields ${names.slice(0, 20).join(', ')}` : 'no fields';
}

/** Finds the tokens in a reply, leaving out those that belong in HttpOnly cookies. */
export function readTokens(reply: Reply, httpOnly?: AuthClientOptions['httpOnly']): Tokens {
  if (!isOk(reply)) return { refused: `status ${reply.status}` };
  const { body } = reply;
  const wrapped = valuesNamed(body, WRAPPERS).filter(isObject);
  const levels = [body, ...wrapped];
  const home = levels.find((level) => first([level], ACCESS_NAMES, readAccessToken));
  // An expiry in some other wrapper may be that of a plan or a cart.
  const near = home ? [home, body] : levels;

  const seconds = first(near, ['expiresin', 'accesstokenexpiresin'], readNumber);
  const expiry = {
    lifetimeMs: seconds === undefined ? first(near, ['expiresinms'], readNumber) : seconds * 1000,
    expiresAt: first(near, ['expiresat', 'expireson'], readMoment),
  };
  if (httpOnly === 'both') return expiry;

  const accessToken = first([home], ACCESS_NAMES, readAccessToken) ?? bareToken(reply);
  const refreshToken = httpOnly ? undefined : first([home, ...levels], REFRESH_NAMES, readText);
  const tooLong = 'a token over 64 KB';
  if (refreshToken && refreshToken.length > MAX_TOKEN_LENGTH) return { refused: tooLong };
  if (!accessToken) return { refreshToken, missing: describe(body, wrapped) };
  if (accessToken.length > MAX_TOKEN_LENGTH) return { refreshToken, refused: tooLong };
  if (!fitsHeader(accessToken)) {
    return { refreshToken, refused: 'a token with a character that cannot go into a header' };
  }
  // Passing it over would have the old one, which may be spent, presented again.
  if (!httpOnly && !refreshToken && valuesNamed(home, ['refreshtoken']).some(isNestedOrNumber)) {
    return { refused: 'a refreshToken that is no string' };
  }
  return { accessToken, refreshToken, ...expiry };
}

/** Says why these tokens will not do, if they will not. */
export function complaintAbout({ missing, refused }: Tokens): string | undefined {
  if (refused) return `The reply has ${refused}.`;
  return missing && `The reply has no access token, but ${missing}. Map it to { accessToken }.`;
}
