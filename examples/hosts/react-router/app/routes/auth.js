import { serverAuth } from '../auth.server.js';

// Only a page with a client of its own needs these two routes.
export function action({ request, params }) {
  if (params.name === 'refresh') return serverAuth.refreshRoute(request);
  if (params.name === 'logout') return serverAuth.logoutRoute(request);
  return new Response(null, { status: 404 });
}
