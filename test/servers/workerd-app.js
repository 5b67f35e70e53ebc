/* global API, OPTIONS */
// A Cloudflare Worker with one client at module scope, which all its requests share.
import axios from 'axios';
import { createAuthClient } from 'axios-auth-client';
import { createServerPeers } from 'axios-auth-client/server';

const { hasPeers, ...options } = OPTIONS;
const auth = createAuthClient(axios.create({ baseURL: API }), {
  refresh: '/refresh',
  peers: hasPeers ? createServerPeers() : undefined,
  ...options,
});

const routes = {
  '/login': async (request) => auth.setSession(await request.json()),
  '/me': async () => (await auth.axios.get('/me')).data.user,
  // The response leaves first, and takes the refresh with it.
  '/drop': async () => {
    auth.refresh().catch(() => {});
    await auth.axios.get('/public', { skipAuth: true });
  },
};

export default {
  async fetch(request) {
    try {
      return Response.json({ page: await routes[new URL(request.url).pathname](request) });
    } catch ({ code, message }) {
      return Response.json({ code, message });
    }
  },
};
