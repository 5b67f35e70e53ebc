// A server for each set-up that needs a browser. `GET /me` gives the user's name as text.
import { fileURLToPath } from 'node:url';
import axios from 'axios';
import cookieParser from 'cookie-parser';
import cors from 'cors';
import { build } from 'esbuild';
import express from 'express';
import { onTestFinished } from 'vitest';
import { listen } from '../../examples/api/listen.js';
import { createSessions } from '../../examples/api/sessions.js';
import { serverRendered } from '../../examples/recipes/setups.js';

const path = (relative) => fileURLToPath(new URL(relative, import.meta.url));
const HTTP_ONLY = { httpOnly: true, sameSite: 'lax' } as const;
const bearerOf = (request) => request.get('authorization')?.replace('Bearer ', '');

async function serve(app) {
  const { url, close } = await listen(app);
  onTestFinished(close);
  return url;
}

let bundling;

/** Serves the app's pages. `render` gives the text that the server puts in one. */
export async function servePages(render?) {
  const { outputFiles } = await (bundling ??= build({
    entryPoints: [path('setups-page.js')],
    alias: { 'axios-auth-client': path('../../src/index.ts') },
    bundle: true,
    write: false,
  }));
  const app = express().use(cookieParser());
  app.get('/app.js', (_request, response) => void response.type('js').send(outputFiles[0].text));
  app.use(async (request, response) => {
    const head = '<!doctype html><link rel="icon" href="data:,"><script src="/app.js"></script>';
    response.send(`${head}<main>${(await render?.(request.cookies)) ?? ''}</main>`);
  });
  return serve(app);
}

/** Serves an API on an origin of its own. `define` adds routes that run before `/me`. */
async function serveApi(define, tokenOf = bearerOf) {
  const sessions = createSessions(3600);
  const refreshBodies: unknown[] = [];
  const app = express().set('etag', false);
  app.use(cors({ origin: true, credentials: true, exposedHeaders: ['Authorization'] }));
  app.use(express.json(), cookieParser());
  app.post('/auth/refresh', (request, _response, next) => {
    refreshBodies.push(Number(request.get('content-length')) ? request.body : 'empty');
    next();
  });
  define(app, sessions);
  app.all('/me', async (request, response) => {
    const user = await sessions.verify(tokenOf(request));
    response.status(user ? 200 : 401).send(user);
  });
  return { url: await serve(app), sessions, refreshBodies };
}

/** Routes that keep the refresh token in an HttpOnly cookie. `deliver` sends the access token. */
const cookieRoutes = (deliver) => (app, sessions) => {
  function answer(response, tokens) {
    if (!tokens) return void response.sendStatus(401);
    deliver(response.cookie('refresh', tokens.refreshToken, HTTP_ONLY), tokens.accessToken);
  }
  app.post('/auth/login', async (_request, response) =>
    answer(response, await sessions.open('user')),
  );
  app.post('/auth/refresh', async ({ cookies }, response) =>
    answer(response, await sessions.rotate(cookies.refresh)),
  );
  app.post('/auth/logout', ({ cookies }, response) => {
    sessions.revoke(cookies.refresh);
    response.clearCookie('refresh').clearCookie('access').sendStatus(204);
  });
};

/** 3: snake-case fields, and a refresh token that does not rotate. */
export const snakeCaseApi = () =>
  serveApi((app, sessions) => {
    let newest;
    app.post('/auth/login', async (_request, response) => {
      newest = await sessions.open('user');
      response.json({ access_token: newest.accessToken, refresh_token: 'lasting' });
    });
    app.post('/auth/refresh', async ({ body }, response) => {
      newest = body.refresh_token === 'lasting' && (await sessions.rotate(newest.refreshToken));
      response.status(newest ? 200 : 401).json({ access_token: newest?.accessToken });
    });
  });

/** 3: a server render that asks the API who the visitor is, by the same recipe as the browser. */
export const renderUser = (baseURL) => async (cookies) => {
  const api = axios.create({ baseURL });
  const auth = serverRendered(api, cookies);
  const { data, status } = await api.get('/me', { validateStatus: null }).finally(auth.dispose);
  return status === 200 ? data : 'nobody';
};

/** 4 */
export const refreshCookieApi = () =>
  serveApi(cookieRoutes((response, accessToken) => response.json({ accessToken })));

/** 5: no refresh route. The cookie does not rotate, as concurrent requests all renew by it. */
export const renewingApi = () =>
  serveApi((app, sessions) => {
    let newest;
    app.post('/auth/login', async (_request, response) => {
      const { accessToken } = await (newest = sessions.open('user'));
      response.cookie('refresh', 'lasting', HTTP_ONLY).json({ accessToken });
    });
    app.post('/auth/logout', async ({ cookies }, response) => {
      if (cookies.refresh === 'lasting') sessions.revoke((await newest).refreshToken);
      response.clearCookie('refresh').sendStatus(204);
    });
    app.use('/me', async (request, response, next) => {
      if (await sessions.verify(bearerOf(request))) return next();
      const mayRenew = bearerOf(request) && request.cookies.refresh === 'lasting';
      if (mayRenew) newest = newest.then((tokens) => sessions.rotate(tokens?.refreshToken));
      const renewed = mayRenew && (await newest);
      if (!renewed) return void response.sendStatus(403);
      request.headers.authorization = `Bearer ${renewed.accessToken}`;
      response.set('Authorization', request.headers.authorization);
      next();
    });
  });

/** 6 */
export const cookiesOnlyApi = () =>
  serveApi(
    cookieRoutes((response, token) => response.cookie('access', token, HTTP_ONLY).sendStatus(200)),
    (request) => request.cookies.access,
  );

/** 8: the provider knows the user by a cookie of its own, and answers in an iframe. */
export async function idTokenApi() {
  const api = await serveApi(() => {});
  const provider = { url: '', renewals: 0, knowsUser: true };
  const app = express().use(cookieParser());
  const issue = async () => ({ idToken: (await api.sessions.open('user')).accessToken });
  app.get('/login', async (_request, response) => {
    response
      .cookie('provider', 'user', HTTP_ONLY)
      .type('text')
      .send((await issue()).idToken);
  });
  app.get('/authorize', async ({ cookies }, response) => {
    provider.renewals++;
    const result =
      provider.knowsUser && cookies.provider ? await issue() : { error: 'login_required' };
    response.send(`<script>parent.postMessage(${JSON.stringify(result)}, '*')</script>`);
  });
  provider.url = await serve(app);
  return { ...api, provider };
}
