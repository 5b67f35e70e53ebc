import { setTimeout as delay } from 'node:timers/promises';
import cookieParser from 'cookie-parser';
import cors from 'cors';
import express, { type Express, type RequestHandler } from 'express';
import { rateLimit } from 'express-rate-limit';
import { createDelivery, type HttpOnly } from './delivery.js';
import { createSessions, type Sessions } from './sessions.js';

export interface ExampleApiOptions {
  accessTokenSeconds?: number;
  httpOnly?: HttpOnly;
  /** The pages on other origins that may call the API, with credentials. */
  allowedOrigins?: string[];
  refreshesPerMinute?: number;
}

export interface ExampleApi {
  app: Express;
  sessions: Sessions;
  /** Change these while it runs, to stage an outage or a slow network. */
  conditions: {
    refreshIsDown: boolean;
    /** Before the refresh token is spent. */
    refreshDelayMs: number;
    /** After it is spent. */
    replyDelayMs: number;
  };
}

/** Any user name signs in with this. */
export const PASSWORD = 'demo';

export function createExampleApi(options: ExampleApiOptions = {}): ExampleApi {
  const { accessTokenSeconds = 900, allowedOrigins = [], refreshesPerMinute = 60 } = options;
  const sessions = createSessions(accessTokenSeconds);
  const delivery = createDelivery(options.httpOnly);
  const conditions = { refreshIsDown: false, refreshDelayMs: 0, replyDelayMs: 0 };

  const requireUser: RequestHandler = async (request, response, next) => {
    response.locals.user = await sessions.verify(delivery.accessToken(request));
    if (response.locals.user) return next();
    response.set('WWW-Authenticate', 'Bearer error="invalid_token"');
    response.status(401).json({ error: 'invalid_token' });
  };

  const app = express();
  app.use(
    // A page on another origin can read only the headers that are named here.
    cors({
      origin: allowedOrigins,
      credentials: true,
      exposedHeaders: ['Retry-After', 'WWW-Authenticate'],
    }),
    express.json(),
    cookieParser(),
  );

  app.post('/auth/login', async (request, response) => {
    const { username, password } = request.body ?? {};
    if (typeof username === 'string' && username && password === PASSWORD) {
      delivery.send(response, await sessions.open(username));
    } else response.status(401).json({ error: 'wrong_password' });
  });

  app.post(
    '/auth/refresh',
    rateLimit({ windowMs: 60_000, limit: refreshesPerMinute }),
    async (request, response) => {
      if (conditions.refreshDelayMs) await delay(conditions.refreshDelayMs);
      if (conditions.refreshIsDown) return void response.sendStatus(503);
      const tokens = await sessions.rotate(delivery.refreshToken(request));
      if (conditions.replyDelayMs) await delay(conditions.replyDelayMs);
      if (tokens) delivery.send(response, tokens);
      else response.status(401).json({ error: 'invalid_grant' });
    },
  );

  app.post('/auth/logout', (request, response) => {
    sessions.revoke(delivery.refreshToken(request));
    delivery.clear(response);
    response.sendStatus(204);
  });

  app.get('/public', (_request, response) => {
    response.json({ message: 'Anyone may read this.' });
  });

  app.get('/me', requireUser, (_request, response) => {
    response.json({ user: response.locals.user });
  });

  app.all('/notes/:id', requireUser, delivery.checkXsrf, (request, response) => {
    response.json({ id: request.params.id, user: response.locals.user, ...request.body });
  });

  return { app, sessions, conditions };
}
