import { afterAll, beforeAll, describe } from 'vitest';
import { standard } from '../../examples/recipes/backends/oauth.js';
import { logIn } from './oidc-login.js';
import { post, testRotation } from './rotation.js';
import { startServer } from './start.js';

describe('oidc-provider', () => {
  const clientId = 'app';
  let server;
  beforeAll(async () => void (server = await startServer(process.execPath, 'oidc-provider.mjs')));
  afterAll(() => server?.stop());

  testRotation({
    server: () => server,
    async signIn(api) {
      const { provider, tokens } = await logIn(server.url, clientId);
      const { token_endpoint: tokenUrl = '', revocation_endpoint: revokeUrl } = provider;
      const auth = standard(api, { tokenUrl, revokeUrl, clientId });
      await auth.setSession(tokens);
      return auth;
    },
    present(refresh_token) {
      const fields = { grant_type: 'refresh_token', client_id: clientId, refresh_token };
      return post(`${server.url}/token`, new URLSearchParams(fields));
    },
    refreshPath: '/token',
    refreshField: 'refresh_token',
    refusal: { status: 400, data: { error: 'invalid_grant' } },
  });
});
