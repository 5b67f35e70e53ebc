import type { JwtPayload } from 'jwt-decode';
import { clientFor } from './client-for.js';
import { forward } from './forward/index.js';
import { handle } from './handle.js';
import { serverSettingsOf } from './options.js';
import { answerLogout, answerRefresh, route } from './routes.js';
import { createSealedSessions } from './sealed-cookie.js';
import { createStoredSessions } from './sessions/index.js';
import type { ServerAuth, ServerAuthOptions } from './types.js';
import { waitingToRead, waitingToRefresh } from './waiting.js';

export { createServiceClient } from '../service.js';
export type { Peers } from '../types.js';
export { createServerPeers } from './peers/index.js';

/**
 * Keeps each user's session in `sessions`, or else in a sealed HttpOnly cookie, so that only the server
 * spends the refresh token, and only once. Create one for the app: it makes a client for each request.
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
  const { sessions } = settings;
  const openNow = sessions
    ? createStoredSessions(settings, sessions)
    : createSealedSessions(settings);
  const read = waitingToRead(settings, openNow);
  const open = waitingToRefresh(settings, read, openNow);
  const server: ServerAuth = {
    handle: (request, respond) => handle(settings, open, request, respond),
    clientFor: (jar) => clientFor(settings, open, jar),
    refreshRoute: (request) => route(settings, open, request, answerRefresh),
    logoutRoute: (request) => route(settings, read, request, answerLogout),
    forward: (request, where) => forward(settings, open, request, where),
  };
  // Claims are whatever the server wrote: the type is the app's word for them.
  return server as ServerAuth<Claims, User>;
}
