// A backend for frontend. This is the file to copy.
import { readFileSync } from 'node:fs';
import axios from 'axios';
import { oauth2 } from 'axios-auth-client';
import { createServerAuth } from 'axios-auth-client/server';
import { Hono } from 'hono';
import { deleteCookie, getCookie, setCookie } from 'hono/cookie';
import { csrf } from 'hono/csrf';
import * as oauth from 'oauth4webapi';

const PAGE = readFileSync(new URL('page.html', import.meta.url), 'utf8');

export async function createApp({
  appUrl,
  apiUrl,
  issuer,
  clientId,
  clientSecret,
  secret,
  sessions,
}) {
  // Only this example's provider, on loopback, may go without HTTPS.
  const isLocal = new URL(issuer).hostname === '127.0.0.1';
  const options = { [oauth.allowInsecureRequests]: isLocal };
  const discovery = await oauth.discoveryRequest(new URL(issuer), options);
  const provider = await oauth.processDiscoveryResponse(new URL(issuer), discovery);
  const { token_endpoint: tokenUrl, revocation_endpoint: revokeUrl } = provider;
  const client = { client_id: clientId };
  const redirectUri = `${appUrl}/callback`;
  const secure = !isLocal;
  const app = new Hono();

  // #region forward
  const serverAuth = createServerAuth({
    axios: { baseURL: apiUrl },
    ...oauth2({ tokenUrl, revokeUrl, clientId, clientSecret }),
    http: axios.create(),
    cookie: { secure },
    secret,
    sessions,
  });
  app.all('/api/*', (c) => serverAuth.forward(c.req.raw, { prefix: '/api' }));
  // #endregion

  app.get('/', (c) => c.html(PAGE));

  app.get('/login', async (c) => {
    const [verifier, state] = [oauth.generateRandomCodeVerifier(), oauth.generateRandomState()];
    setCookie(c, 'login', `${verifier}.${state}`, {
      httpOnly: true,
      sameSite: 'Lax',
      maxAge: 600,
      secure,
    });
    const query = new URLSearchParams({
      client_id: clientId,
      redirect_uri: redirectUri,
      response_type: 'code',
      scope: 'openid api',
      state,
      code_challenge: await oauth.calculatePKCECodeChallenge(verifier),
      code_challenge_method: 'S256',
    });
    return c.redirect(`${provider.authorization_endpoint}?${query}`);
  });

  app.get('/callback', async (c) => {
    const [verifier, state] = (getCookie(c, 'login') ?? '').split('.');
    deleteCookie(c, 'login');
    let tokens;
    try {
      const params = oauth.validateAuthResponse(provider, client, new URL(c.req.url), state ?? '');
      const password = oauth.ClientSecretBasic(clientSecret);
      const response = await oauth.authorizationCodeGrantRequest(
        provider,
        client,
        password,
        params,
        redirectUri,
        verifier,
        options,
      );
      tokens = await oauth.processAuthorizationCodeResponse(provider, client, response);
    } catch {
      return c.html('The login failed. <a href="/login">Try again</a>', 400);
    }
    const response = await serverAuth.handle(c.req.raw, async (auth) => {
      await auth.setSession(tokens);
      return c.redirect('/');
    });
    c.res = undefined; // or Hono copies its own headers over those of the new response
    return response;
  });

  app.post('/logout', csrf({ origin: appUrl }), (c) =>
    serverAuth.handle(c.req.raw, async (auth) => {
      await auth.logout();
      // With no `id_token_hint`, the provider asks the user to confirm, and the browser sees no token.
      const query = new URLSearchParams({
        client_id: clientId,
        post_logout_redirect_uri: `${appUrl}/`,
      });
      return c.redirect(`${provider.end_session_endpoint}?${query}`, 303);
    }),
  );

  return app;
}
