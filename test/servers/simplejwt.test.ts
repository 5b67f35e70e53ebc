import { afterAll, beforeAll, describe } from 'vitest';
import { simpleJwt } from '../../examples/recipes/backends/frameworks.js';
import { isLeftOut, python } from './python.js';
import { post, testRotation } from './rotation.js';
import { startServer } from './start.js';

describe('Django REST framework with SimpleJWT', () => {
  if (isLeftOut('rest_framework_simplejwt', 'python3-djangorestframework-simplejwt')) return;

  let server;
  beforeAll(async () => void (server = await startServer(python, 'simplejwt.py')));
  afterAll(() => server?.stop());

  testRotation({
    server: () => server,
    async signIn(api) {
      const auth = simpleJwt(api);
      const credentials = { username: 'user', password: 'password' };
      await auth.setSession(await api.post('/api/token/', credentials, { skipAuth: true }));
      return auth;
    },
    present: (refresh) => post(`${server.url}/api/token/refresh/`, { refresh }),
    refreshPath: '/api/token/refresh/',
    refreshField: 'refresh',
    refusal: { status: 401, data: { code: 'token_not_valid' } },
  });
});
