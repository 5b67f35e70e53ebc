import cookieParser from 'cookie-parser';
import express from 'express';
import onHeaders from 'on-headers';
import { serverAuthFor } from '../common/auth.js';
import { greet, logIn, readNoteLate } from '../common/calls.js';

const serverAuth = serverAuthFor(process.env);
const app = express();

// Only a page with a client of its own needs these two routes.
function fromWeb(route) {
  return async ({ method, headers, protocol, host }, res) => {
    const response = await route(new Request(`${protocol}://${host}`, { method, headers }));
    res.setHeaders(response.headers).status(response.status);
    res.end(await response.text());
  };
}
app.post('/auth/refresh', fromWeb(serverAuth.refreshRoute));
app.post('/auth/logout', fromWeb(serverAuth.logoutRoute));

// #region middleware
app.use(cookieParser(), async (req, res, next) => {
  res.locals.auth = await serverAuth.clientFor({
    get: (name) => req.cookies[name],
    set(name, value, { maxAge, ...attributes }) {
      res.cookie(name, value, { ...attributes, maxAge: maxAge && maxAge * 1000 });
      onHeaders(res, () => res.set('Cache-Control', 'private, no-store'));
    },
  });
  await res.locals.auth.getAccessToken().catch(() => {}); // refresh before any header is sent
  next();
});
// #endregion

app.post('/login', express.urlencoded(), async (req, res) => {
  await logIn(res.locals.auth, new URLSearchParams(req.body));
  res.redirect(303, '/me');
});

app.post('/logout', async (_req, res) => {
  await res.locals.auth.logout();
  res.redirect(303, '/me');
});

app.get('/me', async (_req, res) => res.type('text').send(await greet(res.locals.auth)));

app.get('/redirect', async (_req, res) => {
  await greet(res.locals.auth);
  res.redirect(303, '/me');
});

app.get('/stream', async (_req, res) => {
  res.type('text').write('Loading\n');
  res.end(await readNoteLate(res.locals.auth));
});

app.get('/news', (_req, res) => {
  res.set('Cache-Control', 'public, max-age=600').cookie('theme', 'dark').send('News');
});

app.listen(process.env.PORT, '127.0.0.1', (error) => {
  if (error) throw error;
  console.log('Listening');
});
