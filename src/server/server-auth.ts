import type { JwtPayload } from 'jwt-decode';
import { clientFor } from './client-for.js';
import { handle } from './handle.js';
import { serverSettingsOf } from './options.js';
import { answerLogout, answerRefresh, route } from './routes.js';
import { createSessionCookie } from './session-cookie.js';
import type { ServerAuth, ServerAuthOptions } from './types.js';

/**
 * Keeps each user's session in a sealed HttpOnly cookie, so that only the server spends the refresh
 * token, and only once. Create one for the app: it makes a client for each request.
 *
 * @example
 * const { handle, clientFor, refreshRoute, logoutRoute } = createServerAuth({
 *   axios: { baseURL: 'https://api.example.com' },
 *   secret: process.env.AUTH_SECRET!,
 *   refresh: '/auth/refresh',
 * });
 */
export function createServerAuth<Claims = JwtPayload, User = unknown>(
  options: ServerAuthOptions<User>,
): ServerAuth<Claims, User> {
  const settings = serverSettingsOf(options);
  const cookie = createSessionCookie(settings);
  const server: ServerAuth = {
    handle: (request, respond) => handle(settings, cookie, request, respond),
    clientFor: (jar) => clientFor(settings, cookie, jar),
    refreshRoute: (request) => route(settings, cookie, request, answerRefresh),
    logoutRoute: (request) => route(settings, cookie, request, answerLogout),
  };
  // Claims are whatever the server wrote: the type is the app's word for them.
  return server as ServerAuth<Claims, User>;
}
