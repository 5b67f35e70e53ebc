import { check } from '../platform/checks.js';
import { fieldsOf, hasMethods, isString } from '../platform/guards.js';
import type { AuthClient } from '../types.js';
import { cookieOf, cookiesFor, type SetCookie } from './cookies.js';
import type { ServerSettings } from './options.js';
import type { OpenSession, ReadCookie } from './request-session.js';
import type { ServerJar } from './types.js';

function isJar(jar: unknown): boolean {
  return hasMethods(jar, 'get') && (!fieldsOf(jar).set || hasMethods(jar, 'set'));
}

export async function clientFor(
  settings: ServerSettings,
  open: OpenSession,
  jar: ServerJar,
): Promise<AuthClient> {
  check('jar', jar, [isJar, 'an object with get, and perhaps set, such as await cookies()']);
  let canSet = !!jar.set;
  // A jar may go on showing the request's cookies, whatever was set since.
  const written = new Map<string, string>();

  const read: ReadCookie = (name) => {
    const found = written.get(name) ?? jar.get(name);
    const value = isString(found) ? found : found?.value;
    return value ? [value] : [];
  };

  function set([name, value, attributes]: SetCookie): void {
    jar.set?.(name, value, attributes);
    written.set(name, value);
  }

  const { auth } = await open({
    read,
    canSet: () => canSet,
    isImmediate: true,

    async set(change) {
      if (!canSet) throw new Error('Cookies cannot be written here.');
      (await cookiesFor(change, settings, read)).forEach(set);
    },

    // A Server Component's jar has a `set` that throws. Finding that out after the refresh would
    // lose the new token, so a cookie that nobody uses is deleted first.
    probe() {
      try {
        set(cookieOf(`${settings.key}.probe`, '', settings));
      } catch {
        canSet = false;
      }
    },
  });
  return auth;
}
