import { afterAll, beforeAll, describe } from 'vitest';
import { flask, flaskCookies } from '../../examples/recipes/backends/frameworks.js';
import { isLeftOut, python } from './python.js';
import { send, testSession } from './session.js';
import { startServer } from './start.js';

function backendWith(TOKEN_LOCATION, recipe, headersFor) {
  let server;
  beforeAll(async () => {
    server = await startServer(python, 'flask-jwt.py', { TOKEN_LOCATION });
  });
  afterAll(() => server?.stop());
  return {
    server: () => server,
    async signIn(api) {
      const auth = recipe(api);
      await auth.setSession(await api.post('/login', {}, { skipAuth: true }));
      return auth;
    },
    refreshPath: '/refresh',
    present: (token) =>
      send({ method: 'POST', url: `${server.url}/refresh`, headers: headersFor(token) }),
    refusal: { status: 401, data: { msg: 'Token has been revoked' } },
  };
}

describe('Flask-JWT-Extended', () => {
  if (isLeftOut('flask_jwt_extended', 'python3-python-flask-jwt-extended')) return;

  describe('with headers', () => {
    testSession({
      ...backendWith('headers', flask, (token) => ({ Authorization: `Bearer ${token}` })),
      refreshTokenIn: ({ fields }) => fields.refresh_token,
    });
  });

  describe('with cookies', () => {
    testSession({
      ...backendWith('cookies', flaskCookies, (cookies) => ({
        Cookie: `refresh_token_cookie=${cookies.refresh_token_cookie}`,
        'X-CSRF-TOKEN': cookies.csrf_refresh_token,
      })),
      httpOnly: 'both',
      method: 'POST', // a GET has no CSRF check
      refreshTokenIn: ({ cookies }) => cookies,
    });
  });
});
