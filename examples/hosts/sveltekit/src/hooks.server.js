import { redirect } from '@sveltejs/kit';
import { sequence } from '@sveltejs/kit/hooks';
import { env } from '$env/dynamic/private';
import { parseSetCookie } from 'cookie';
import { serverAuthFor } from '../../common/auth.js';
import { greet } from '../../common/calls.js';

let serverAuth;
export function init() {
  serverAuth = serverAuthFor(env);
}

// Only a page with a client of its own needs these two routes.
function authRoutes({ event, resolve }) {
  if (event.url.pathname === '/auth/refresh') return serverAuth.refreshRoute(event.request);
  if (event.url.pathname === '/auth/logout') return serverAuth.logoutRoute(event.request);
  return resolve(event);
}

// #region hook
async function withAuth({ event, resolve }) {
  let thrown;
  const response = await serverAuth.handle(event.request, async (auth) => {
    event.locals.auth = auth;
    try {
      return await resolve(event);
    } catch (error) {
      thrown = error; // such as the redirect() of a later hook
      return new Response();
    }
  });
  if (!thrown) return response;
  for (const cookie of response.headers.getSetCookie().map((line) => parseSetCookie(line))) {
    event.cookies.set(cookie.name, cookie.value, { secure: false, ...cookie });
  }
  throw thrown;
}
// #endregion

async function guard({ event, resolve }) {
  if (event.url.pathname !== '/redirect') return resolve(event);
  await greet(event.locals.auth);
  redirect(303, '/me');
}

export const handle = sequence(authRoutes, withAuth, guard);
