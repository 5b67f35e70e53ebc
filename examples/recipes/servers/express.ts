import type { createServerAuth } from 'axios-auth-client/server';
import cookieParser from 'cookie-parser';
import type { Express, RequestHandler } from 'express';

type WebRoute = (request: Request) => Promise<Response>;

export function useServerAuth(app: Express, serverAuth: ReturnType<typeof createServerAuth>) {
  // #region middleware
  app.use(cookieParser(), async (req, res, next) => {
    res.locals.auth = await serverAuth.clientFor({
      get: (name) => req.cookies[name],
      set(name, value, { maxAge, ...attributes }) {
        res.cookie(name, value, { ...attributes, maxAge: maxAge && maxAge * 1000 });
        res.set('Cache-Control', 'private, no-store');
      },
    });
    next();
  });
  // #endregion

  // Only a page with a client of its own needs the two routes.
  function fromWeb(route: WebRoute): RequestHandler {
    return async ({ method, headers, protocol, host }, res) => {
      const init = { method, headers: headers as HeadersInit };
      const response = await route(new Request(`${protocol}://${host}`, init));
      res.setHeaders(response.headers).status(response.status);
      res.end(await response.text());
    };
  }
  app.post('/auth/refresh', fromWeb(serverAuth.refreshRoute));
  app.post('/auth/logout', fromWeb(serverAuth.logoutRoute));
}
