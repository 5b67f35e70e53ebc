import { createServerAuth } from 'axios-auth-client/server';
import express from 'express';
import { afterAll, beforeAll } from 'vitest';
import { createExampleApi } from '../../examples/api/app.js';
import { listen } from '../../examples/api/listen.js';
import { useServerAuth } from '../../examples/recipes/servers/express.js';
import { itServesSessions } from '../server/framework.js';
import { SECRET } from '../server/site.js';

const { app: apiApp, sessions } = createExampleApi();
let api, site;

beforeAll(async () => {
  api = await listen(apiApp);
  const app = express();
  const routes = { refresh: '/auth/refresh', revoke: '/auth/logout' };
  useServerAuth(app, createServerAuth({ axios: { baseURL: api.url }, secret: SECRET, ...routes }));
  app.post('/', express.urlencoded(), async ({ body }, res) => {
    const { auth } = res.locals;
    await auth.setSession(await auth.axios.post('/auth/login', body, { skipAuth: true }));
    res.end();
  });
  app.get('/', async (_req, res) => {
    const { data } = await res.locals.auth.axios.get('/notes/1');
    res.send(`Hello, ${data.user}. Note ${data.id} of ${data.user}`);
  });
  site = await listen(app);
});
afterAll(() => Promise.all([api.close(), site.close()]));

itServesSessions(() => ({ url: site.url, sessions }));
