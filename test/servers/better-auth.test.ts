import { fileURLToPath } from 'node:url';
import { afterAll, beforeAll, describe } from 'vitest';
import { betterAuth } from '../../examples/recipes/backends/frameworks.js';
import { run } from '../support/commands.js';
import { send, testSession } from './session.js';
import { startServer } from './start.js';

const folder = fileURLToPath(new URL('better-auth', import.meta.url));
const COOKIE = 'better-auth.session_token';

describe('better-auth with jwt()', () => {
  let server;
  beforeAll(async () => {
    // `npm ls` fails if a package is missing, or of another version.
    await run(folder, 'npm', 'ls').catch(() => run(folder, 'npm', 'ci', '--no-audit', '--no-fund'));
    server = await startServer(`${folder}/node_modules/node/bin/node`, 'better-auth/server.mjs');
  }, 300_000);
  afterAll(() => server?.stop());

  testSession({
    server: () => server,
    async signIn(api) {
      const { auth, logIn } = betterAuth(api);
      await logIn('user@example.com', 'password');
      return auth;
    },
    httpOnly: 'refresh',
    refreshPath: '/api/auth/token',
    refreshTokenIn: ({ cookies }) => cookies[COOKIE],
    present: (token) =>
      send({ url: `${server.url}/api/auth/token`, headers: { Cookie: `${COOKIE}=${token}` } }),
    refusal: { status: 401, data: { code: 'UNAUTHORIZED' } },
  });
});
