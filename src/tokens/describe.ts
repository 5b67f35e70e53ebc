/* Words for a reply that could not be read. They name its fields, and never a value. */
import { fieldsOf, isObject, isString, type Fields } from '../platform/guards.js';
import { isPage, Unreadable } from './body.js';
import { readText } from './fields.js';

/** A longer name may be a secret itself. */
const MAX_NAME_LENGTH = 32;
const MAX_DEPTH = 5;
const LOOKS_LIKE_REFRESH_TOKEN =
  /((^|\.)(refresh|rt)|(refresh|renew|renewal)[\s._-]?(token|jwt|key))(\.token|\.?value)?$/i;

function entriesOf(level: unknown): [string, unknown][] {
  return Object.entries(fieldsOf(level)).filter(([name]) => name.length <= MAX_NAME_LENGTH);
}

/** What came in place of an access token. */
export function describeBody(body: unknown, wrapped: Fields[]): string {
  if (body instanceof Unreadable) return body.what;
  if (!body) return 'an empty body';
  if (isPage(body)) return 'an HTML page';
  if (isString(body)) {
    if (body.includes('\0')) return 'text that is not UTF-8';
    return body.includes('{') ? 'broken JSON' : 'text that is no JWT';
  }
  if (!isObject(body) || Array.isArray(body)) return 'no object';
  const names = [body, ...wrapped]
    .flatMap(entriesOf)
    .map(([name, value]) => (value === null || value === '' ? `${name} (blank)` : name));
  let advice = '';
  DEV: if (!body.error) advice = '. Map it to { accessToken }';
  return names.length ? `only the fields ${names.slice(0, 20).join(', ')}${advice}` : 'no fields';
}

/** The path of a field that looks like a refresh token, such as `user.refreshToken`. */
export function pathOfRefreshToken(
  level: unknown,
  isUnread: (value: unknown) => unknown,
  parents: string[] = [],
): string | undefined {
  const path = parents.join('.');
  if (readText(level) && isUnread(level) && LOOKS_LIKE_REFRESH_TOKEN.test(path)) return path;
  return (parents.length < MAX_DEPTH ? entriesOf(level) : [])
    .map(([name, value]) => pathOfRefreshToken(value, isUnread, [...parents, name]))
    .find(Boolean);
}
