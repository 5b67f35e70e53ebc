// Stands in for your API. It knows only bearer tokens, and nothing of the page or its cookie.
import { Hono } from 'hono';
import { streamSSE } from 'hono/streaming';
import { createRemoteJWKSet, jwtVerify } from 'jose';

export function createApi(issuer) {
  const keys = createRemoteJWKSet(new URL('/jwks', issuer));
  const api = new Hono();

  api.use(async (c, next) => {
    const token = c.req.header('authorization')?.replace('Bearer ', '') ?? '';
    const verified = await jwtVerify(token, keys, { issuer, audience: 'urn:api' }).catch(() => {});
    if (!verified) return c.json({ error: 'invalid_token' }, 401);
    c.set('user', verified.payload.sub);
    await next();
  });

  api.get('/me', (c) => c.json({ user: c.var.user }));

  api.get('/clock', (c) =>
    streamSSE(c, async (stream) => {
      while (!stream.aborted) {
        await stream.writeSSE({ data: new Date().toLocaleTimeString() });
        await stream.sleep(1000);
      }
    }),
  );

  api.post('/echo', async (c) => c.body(await c.req.arrayBuffer()));
  return api;
}
