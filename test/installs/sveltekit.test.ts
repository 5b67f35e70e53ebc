import { afterAll, beforeAll } from 'vitest';
import { createExampleApi } from '../../examples/api/app.js';
import { listen } from '../../examples/api/listen.js';
import { itServesSessions } from '../server/framework.js';
import { SECRET } from '../server/site.js';
import { buildExample } from './example-app.js';

const { app, sessions } = createExampleApi();
let api, built, site;

beforeAll(async () => {
  api = await listen(app);
  built = await buildExample('sveltekit', { API_URL: api.url, AUTH_SECRET: SECRET });
  site = await built.start(['build'], 'Listening', (url) => ({ HOST: '127.0.0.1', ORIGIN: url }));
}, 900_000);
afterAll(() => Promise.all([built?.remove(), api?.close()]));

itServesSessions(() => ({ url: site.url, sessions }));
