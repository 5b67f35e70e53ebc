import { spawnSync } from 'node:child_process';
import { afterAll, beforeAll, describe, it } from 'vitest';
import { simpleJwt } from '../../examples/recipes/backends/frameworks.js';
import { leaveOut } from '../support/left-out.js';
import { post, testRotation } from './rotation.js';
import { startServer } from './start.js';

// Debian's packages are seen only by Debian's own Python.
const python = process.env.PYTHON || '/usr/bin/python3';
const isInstalled = spawnSync(python, ['-c', 'import rest_framework_simplejwt']).status === 0;

describe('Django REST framework with SimpleJWT', () => {
  if (!isInstalled) {
    const howToGet =
      'Install it (on Debian: apt-get install python3-djangorestframework-simplejwt), or set PYTHON.';
    it('runs', ({ skip }) => leaveOut(skip, `SimpleJWT was not found by ${python}. ${howToGet}`));
    return;
  }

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
