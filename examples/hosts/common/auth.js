import { createServerAuth } from 'axios-auth-client/server';

/** `env` has the settings that README.md lists. */
export function serverAuthFor(env) {
  return createServerAuth({
    axios: { baseURL: env.API_URL },
    secret: env.AUTH_SECRET,
    refresh: '/auth/refresh',
    revoke: '/auth/logout',
    // A Map will do for a trial. It forgets nothing, until a restart makes it forget everything.
    sessions: env.SEALED_COOKIE ? undefined : new Map(),
  });
}
