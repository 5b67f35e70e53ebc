import { env } from '$env/dynamic/private';
import { createServerAuth } from 'axios-auth-client/server';

const serverAuth = createServerAuth({
  axios: { baseURL: env.API_URL },
  secret: env.AUTH_SECRET,
  refresh: '/auth/refresh',
  revoke: '/auth/logout',
});

// #region hook
export function handle({ event, resolve }) {
  if (event.url.pathname === '/auth/refresh') return serverAuth.refreshRoute(event.request);
  if (event.url.pathname === '/auth/logout') return serverAuth.logoutRoute(event.request);
  return serverAuth.handle(event.request, (auth) => {
    event.locals.auth = auth;
    return resolve(event);
  });
}
// #endregion
