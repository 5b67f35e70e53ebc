import { Hono } from 'hono';
import { setCookie } from 'hono/cookie';
import { HTTPException } from 'hono/http-exception';
import { streamText } from 'hono/streaming';
import { greet, logIn, readNoteLate } from '../common/calls.js';

export function createApp(serverAuth) {
  const app = new Hono();

  // Only a page with a client of its own needs these two routes.
  app.post('/auth/refresh', (c) => serverAuth.refreshRoute(c.req.raw));
  app.post('/auth/logout', (c) => serverAuth.logoutRoute(c.req.raw));

  // #region middleware
  app.use(async (c, next) => {
    const response = await serverAuth.handle(c.req.raw, async (auth) => {
      c.set('auth', auth);
      await next();
      return c.res;
    });
    c.res = undefined; // or Hono copies the route's headers over those of the new response
    c.res = response;
  });
  // #endregion

  app.post('/login', async (c) => {
    await logIn(c.var.auth, await c.req.formData());
    return c.redirect('/me', 303);
  });

  app.post('/logout', async (c) => {
    await c.var.auth.logout();
    return c.redirect('/me', 303);
  });

  app.get('/me', async (c) => c.text(await greet(c.var.auth)));

  app.get('/redirect', async (c) => {
    await greet(c.var.auth);
    throw new HTTPException(303, { res: c.redirect('/me') });
  });

  app.get('/stream', (c) => {
    // Or workerd compresses the text, and holds back its start.
    c.header('Content-Encoding', 'identity');
    return streamText(c, async (stream) => {
      await stream.writeln('Loading');
      await stream.write(await readNoteLate(c.var.auth));
    });
  });

  app.get('/news', (c) => {
    c.header('Cache-Control', 'public, max-age=600');
    setCookie(c, 'theme', 'dark');
    return c.text('News');
  });

  return app;
}
