import { check } from '../platform/checks.js';
import { fieldsOf, hasMethods, isString } from '../platform/guards.js';
import type { AuthClient } from '../types.js';
import { attributesFor } from './messages.js';
import type { ServerSettings } from './options.js';
import { createRequestClient } from './request-client.js';
import type { ReadCookie, SessionCookie } from './session-cookie.js';
import type { ServerJar } from './types.js';

function isJar(jar: unknown): boolean {
  return hasMethods(jar, 'get') && (!fieldsOf(jar).set || hasMethods(jar, 'set'));
}

export async function clientFor(
  settings: ServerSettings,
  cookie: SessionCookie,
  jar: ServerJar,
): Promise<AuthClient> {
  check('jar', jar, [isJar, 'an object with get, and perhaps set, such as await cookies()']);
  let isReadOnly = !jar.set;
  // A jar may go on showing the request's cookies, whatever was set since.
  const written = new Map<string, string>();

  const read: ReadCookie = (name) => {
    const found = written.get(name) ?? jar.get(name);
    return isString(found) ? found : found?.value;
  };

  function set(name: string, value: string): void {
    jar.set?.(name, value, attributesFor(value, settings));
    written.set(name, value);
  }

  return createRequestClient(settings, await cookie.open(read), {
    isReadOnly: () => isReadOnly,

    async write(change) {
      if (isReadOnly) throw new Error('Cookies cannot be written here.');
      for (const [name, value] of await cookie.changesFor(change, read)) set(name, value);
    },

    // A Server Component's jar has a `set` that throws. Finding that out after the refresh would
    // lose the new token, so a cookie that nobody uses is deleted first.
    probe() {
      try {
        set(`${settings.key}.probe`, '');
      } catch {
        isReadOnly = true;
      }
    },
  }).auth;
}
