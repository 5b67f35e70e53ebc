import { check } from '../platform/checks.js';
import { fieldsOf, isObject, isPromise, type Fields } from '../platform/guards.js';
import { noop } from '../platform/tasks.js';
import type { AuthClientOptions } from '../types.js';
import { Unreadable } from './body.js';
import type { Reply } from './reply.js';

const MAX_USER_BYTES = 16 * 1024;

/** What the app's `readReply` makes of a reply. A token that the app hands over is not a body. */
export function mapReply(
  { body, text }: Reply,
  readReply: AuthClientOptions['readReply'],
): { mapped: Fields; thrown?: [unknown] } {
  try {
    const isBody = text ? isObject(body) : body && !(body instanceof Unreadable);
    const mapped = isBody && readReply?.(body);
    if (isPromise(mapped)) {
      mapped.catch(noop);
      throw new TypeError('readReply must not be async.');
    }
    return { mapped: fieldsOf(mapped) };
  } catch (error) {
    return { mapped: {}, thrown: [error] };
  }
}

/** JSON would drop a function, and turn a `Date`, a `Map` or `NaN` into something else. */
function refuseNonJson(this: Fields, key: string, value: unknown): unknown {
  const isPlain = / (Object|Array|String|Number|Boolean|Null|Undefined)]/.test(
    {}.toString.call(value),
  );
  if (!isPlain || value !== this[key]) throw new TypeError();
  return value;
}

/** A copy of what `setUser` was given. No user is `null`, since a missing one keeps the last. */
export function checkedUser(user: unknown): unknown {
  const copy = storableUser(user ?? null);
  check('user', copy, [(value) => value !== undefined, 'JSON of 16 KB at most']);
  return copy;
}

/** A copy of the user, as a store would give it back. Nothing, if it cannot be stored. */
export function storableUser(user: unknown): unknown {
  try {
    const json = JSON.stringify(user, refuseNonJson);
    return new Blob([json]).size > MAX_USER_BYTES ? undefined : JSON.parse(json);
  } catch {
    return undefined;
  }
}
