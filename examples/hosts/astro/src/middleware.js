import { serverAuthFor } from '../../common/auth.js';
import { sequence } from 'astro:middleware';

const serverAuth = serverAuthFor(process.env);

// Only a page with a client of its own needs these two routes.
function authRoutes({ request, url }, next) {
  if (url.pathname === '/auth/refresh') return serverAuth.refreshRoute(request);
  if (url.pathname === '/auth/logout') return serverAuth.logoutRoute(request);
  return next();
}

// #region middleware
const withAuth = ({ request, locals }, next) =>
  serverAuth.handle(request, (auth) => {
    locals.auth = auth;
    return next();
  });
// #endregion

export const onRequest = sequence(authRoutes, withAuth);
