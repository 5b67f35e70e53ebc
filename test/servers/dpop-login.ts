import * as oauth from 'oauth4webapi';

export const onLoopback = { [oauth.allowInsecureRequests]: true };

export const appAt = (url) => ({
  baseURL: url,
  tokenUrl: `${url}/token`,
  revokeUrl: `${url}/token/revocation`,
  clientId: 'app',
});

/** Takes a login at dpop-provider.mjs as far as its callback, and gives what `finishLogin` needs. */
export async function beginLogin(issuerUrl) {
  const issuer = new URL(issuerUrl);
  const discovery = await oauth.discoveryRequest(issuer, onLoopback);
  const server = await oauth.processDiscoveryResponse(issuer, discovery);
  const redirectUri = `${issuerUrl}/callback`;
  const verifier = oauth.generateRandomCodeVerifier();
  const query = new URLSearchParams({
    client_id: 'app',
    redirect_uri: redirectUri,
    response_type: 'code',
    scope: 'openid offline_access',
    prompt: 'consent',
    code_challenge: await oauth.calculatePKCECodeChallenge(verifier),
    code_challenge_method: 'S256',
  });

  const cookies: string[] = [];
  let url = `${server.authorization_endpoint}?${query}`;
  while (!url.startsWith(redirectUri)) {
    const response = await fetch(url, {
      headers: { cookie: cookies.join('; ') },
      redirect: 'manual',
    });
    cookies.push(...response.headers.getSetCookie().map((line) => line.split(';')[0]));
    const [next, page] = [response.headers.get('location'), await response.text()];
    if (!next) throw new Error(`The login stopped at ${url}: ${page}`);
    url = new URL(next, url).href;
  }
  // The tests move the provider's clock, so its id tokens may date from the future.
  const client = { client_id: 'app', [oauth.clockTolerance]: 86_400 };
  return { server, client, callbackUrl: url, redirectUri, verifier };
}
