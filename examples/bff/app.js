// A backend for frontend. Copy this file and page.html.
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
  timeout = 10_000,
}) {
  // Only this example's provider, on loopback, may go without HTTPS.
  const isLocal = new URL(issuer).hostname === '127.0.0.1';
  const options = {
    [oauth.allowInsecureRequests]: isLocal,
    signal: () => AbortSignal.timeout(timeout),
  };
  const discovery = await oauth.discoveryRequest(new URL(issuer), options);
  const provider = await oauth.processDiscoveryResponse(new URL(issuer), discovery);
  const { token_endpoint: tokenUrl, revocation_endpoint: revokeUrl } = provider;
  const client = { client_id: clientId };
  const redirectUri = `${appUrl}/callback`;
  const secure = !isLocal;
  const loginCookie = { path: '/callback', httpOnly: true, sameSite: 'Lax', maxAge: 600, secure };
  const app = new Hono();

  // `forward` checks the session only as a request begins, so a stream would outlive a logout.
  // This knows one process's streams. With several, tell them all, as by a Redis channel.
  const streams = new Map();
  app.use('/api/*', (c, next) => {
    const { outgoing } = c.env; // Node's own response
    streams.set(outgoing, getCookie(c, 'auth.session'));
    outgoing.on('close', () => streams.delete(outgoing));
    return next();
  });

  function endStreams(c) {
    const ended = getCookie(c, 'auth.session');
    for (const [outgoing, session] of streams) if (session === ended) outgoing.destroy();
  }

  // #region forward
  const serverAuth = createServerAuth({
    axios: { baseURL: apiUrl, timeout },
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
    // Each login has a cookie of its own, since another tab may begin one meanwhile.
    setCookie(c, `login.${state}`, verifier, loginCookie);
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

  /** Throws if the login was cancelled, is too old, or has been here before. */
  async function redeemCode(c) {
    const state = c.req.query('state');
    const verifier = deleteCookie(c, `login.${state}`, loginCookie);
    if (!verifier) throw new Error('This browser has no such login under way.');
    const params = oauth.validateAuthResponse(provider, client, new URL(c.req.url), state);
    const response = await oauth.authorizationCodeGrantRequest(
      provider,
      client,
      oauth.ClientSecretBasic(clientSecret),
      params,
      redirectUri,
      verifier,
      options,
    );
    return oauth.processAuthorizationCodeResponse(provider, client, response);
  }

  app.get('/callback', async (c) => {
    const response = await serverAuth.handle(c.req.raw, async (auth) => {
      try {
        await auth.setSession(await redeemCode(c));
        endStreams(c); // of the session that this one replaces
        return c.redirect('/');
      } catch (error) {
        console.warn(`A login failed: ${error.message}`);
        return c.redirect('/?login=failed');
      }
    });
    c.res = undefined; // or Hono copies its own headers over those of the new response
    return response;
  });

  app.post('/logout', csrf({ origin: appUrl }), (c) =>
    serverAuth.handle(c.req.raw, async (auth) => {
      endStreams(c); // now, since `logout()` waits for the provider
      await auth.logout();
      endStreams(c); // and any that began before the store had heard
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
