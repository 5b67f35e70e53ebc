import { http, HttpResponse } from 'msw';
import { expect, it, vi } from 'vitest';
import { API, bearer, call, post, serveMock } from './serve.js';

it("hands the resolver msw's own info, an unread body and the claims", async () => {
  const { mock, server } = serveMock();
  const echo = async ({ request, params, claims }) =>
    HttpResponse.json([params.id, await request.text(), claims.sub], { status: 201 });
  server.use(http.post(`${API}/notes/:id`, mock.protect(echo)));
  const reply = await post('/notes/7', 'text', bearer(mock.signIn({ sub: 'é' }).accessToken));
  expect(reply).toEqual({ status: 201, body: ['7', 'text', 'é'] });
});

it.each([
  ['no header', () => ({})],
  ['an unknown token', () => ({ authorization: 'Bearer unknown' })],
  ['no scheme', (token) => ({ authorization: token })],
  ['another scheme', (token) => ({ authorization: `NotBearer ${token}` })],
])('answers %s with a 401, and leaves the resolver uncalled', async (_, headersFor) => {
  const { mock, server } = serveMock();
  vi.spyOn(console, 'warn').mockImplementation(() => {});
  const resolver = vi.fn();
  server.use(http.get(`${API}/secret`, mock.protect(resolver)));
  const response = await fetch(`${API}/secret`, { headers: headersFor(mock.signIn().accessToken) });
  expect(response.status).toBe(401);
  expect(response.headers.get('www-authenticate')).toBe('Bearer error="invalid_token"');
  expect(await response.json()).toEqual({ error: 'invalid_token' });
  expect(resolver).not.toHaveBeenCalled();
});

it('takes the scheme in any case', async () => {
  const authorization = `bearer ${serveMock().mock.signIn().accessToken}`;
  expect((await call('/me', { headers: { authorization } })).status).toBe(200);
});

it('lets a resolver change its claims and fall through, with no effect on the next', async () => {
  const { mock, server } = serveMock();
  const meddle = ({ claims }) => void (claims.sub = 'changed');
  server.use(http.get(`${API}/me`, mock.protect(meddle)));
  expect((await call('/me', bearer(mock.signIn().accessToken))).body.sub).toBe('user');
});

it('answers at once with a strict format, for a resolver that calls it', () => {
  const { mock } = serveMock();
  const resolver = mock.protect(() => HttpResponse.json({}));
  const statusWith = (init) => (resolver({ request: new Request(API, init) } as any) as any).status;
  expect([statusWith(bearer(mock.signIn().accessToken)), statusWith({})]).toEqual([200, 401]);
});
