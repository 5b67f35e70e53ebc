/* global API, OPTIONS */
// A Cloudflare Worker with `sessions`, as the manual has it. Its store can refuse writes for a while.
import { createServerAuth } from 'axios-auth-client/server';

const entries = new Map();
let failsUntil = 0;
const sessions = {
  get: (key) => entries.get(key),
  set(key, value) {
    if (Date.now() < failsUntil) throw new Error('The store is down.');
    entries.set(key, value);
  },
  delete: (key) => entries.delete(key),
};
const { handle, clientFor } = createServerAuth({
  axios: { baseURL: API },
  refresh: '/refresh',
  secret: 'a secret of thirty-two characters',
  sessions,
  ...OPTIONS,
});

const routes = {
  '/login': (request) =>
    handle(request, async (auth) => {
      await auth.setSession(await request.json());
      return Response.json({});
    }),
  '/fail-writes'() {
    failsUntil = Date.now() + 1000;
    return Response.json({});
  },
  '/me': (request) =>
    handle(request, (auth) =>
      auth.axios.get('/me').then(
        ({ data }) => Response.json({ page: data.user }),
        ({ code }) => Response.json({ code }),
      ),
    ),
  // The response leaves first, and takes the refresh with it.
  async '/drop'(request) {
    const auth = await clientFor({ get: () => request.headers.get('cookie').split('=')[1] });
    auth.refresh().catch(() => {});
    await auth.axios.get('/public', { skipAuth: true });
    return Response.json({});
  },
};

export default {
  fetch(request, _env, ctx) {
    const response = Promise.resolve(routes[new URL(request.url).pathname](request));
    ctx.waitUntil(response);
    return response;
  },
};
