import { env } from 'cloudflare:workers';
import { serverAuthFor } from '../common/auth.js';
import { createApp } from './app.js';

const app = createApp(serverAuthFor(env));

// #region worker
export default {
  fetch(request, env, ctx) {
    const response = Promise.resolve(app.fetch(request, env, ctx));
    ctx.waitUntil(response); // or a user who leaves cancels the refresh, and its token is lost
    return response;
  },
};
// #endregion
