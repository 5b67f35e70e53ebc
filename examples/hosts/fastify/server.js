import { Readable } from 'node:stream';
import cookie from '@fastify/cookie';
import Fastify from 'fastify';
import onHeaders from 'on-headers';
import { serverAuthFor } from '../common/auth.js';
import { greet, logIn, readNoteLate } from '../common/calls.js';

const serverAuth = serverAuthFor(process.env);
const app = Fastify();
await app.register(cookie);

// #region hooks
app.addHook('onRequest', async (request, reply) => {
  request.auth = await serverAuth.clientFor({
    get: (name) => request.cookies[name],
    set(name, value, attributes) {
      if (request.isAnswered || reply.sent) throw new Error('It is too late to set a cookie.');
      reply.setCookie(name, value, attributes);
      onHeaders(reply.raw, () => reply.raw.setHeader('Cache-Control', 'private, no-store'));
    },
  });
  await request.auth.getAccessToken().catch(() => {}); // refresh before any header is sent
});
app.addHook('onSend', async (request) => void (request.isAnswered = true));
// #endregion

// Only a page with a client of its own needs these two routes.
function fromWeb(route) {
  return ({ method, headers, protocol, host }) =>
    route(new Request(`${protocol}://${host}`, { method, headers }));
}
app.post('/auth/refresh', fromWeb(serverAuth.refreshRoute));
app.post('/auth/logout', fromWeb(serverAuth.logoutRoute));

app.addContentTypeParser(
  'application/x-www-form-urlencoded',
  { parseAs: 'string' },
  async (_request, body) => new URLSearchParams(body),
);

app.post('/login', async ({ auth, body }, reply) => {
  await logIn(auth, body);
  return reply.redirect('/me', 303);
});

app.post('/logout', async ({ auth }, reply) => {
  await auth.logout();
  return reply.redirect('/me', 303);
});

app.get('/me', ({ auth }) => greet(auth));

app.get('/redirect', async ({ auth }, reply) => {
  await greet(auth);
  return reply.redirect('/me', 303);
});

app.get('/stream', async ({ auth, query }) => {
  async function* parts() {
    // Until the first part, no header has been sent, yet Fastify takes no more cookies.
    if (!query.silent) yield 'Loading\n';
    yield await readNoteLate(auth);
  }
  return Readable.from(parts());
});

app.get('/news', async (_request, reply) => {
  reply.header('Cache-Control', 'public, max-age=600').setCookie('theme', 'dark');
  return 'News';
});

await app.listen({ host: '127.0.0.1', port: process.env.PORT });
console.log('Listening');
