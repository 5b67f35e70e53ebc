import axios from 'axios';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { confidential, standard } from '../../examples/recipes/backends/oauth.js';
import { logIn } from './oidc-login.js';
import { post, testRotation } from './rotation.js';
import { EXPIRY_SECONDS, send } from './session.js';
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

  it('refreshes and revokes for a client with a secret', async () => {
    const app = { clientId: 'server', clientSecret: 'a secret: with + and %' };
    const { provider, tokens } = await logIn(server.url, app.clientId, app);
    const { token_endpoint: tokenUrl = '', revocation_endpoint: revokeUrl } = provider;
    const api = axios.create({ baseURL: server.url, proxy: false });
    const auth = confidential(api, { tokenUrl, revokeUrl, ...app });
    onTestFinished(auth.dispose);
    await auth.setSession(tokens);

    await server.advance(EXPIRY_SECONDS);
    expect((await api.get('/me')).data.sub).toBe('user');
    const headers = { Authorization: `Bearer ${auth.peekAccessToken()}` };
    await auth.logout();
    // The provider revokes a grant's access tokens with its refresh token.
    expect((await send({ url: `${server.url}/me`, headers })).status).toBe(401);
  });
});
