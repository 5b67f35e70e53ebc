import * as oauth from 'oauth4webapi';

const onLoopback = { [oauth.allowInsecureRequests]: true };

/** Plays the user's browser: follows redirects and fills in the provider's two forms. */
async function authorize(start: URL, redirectUri) {
  const cookies = new Map();
  const forms = [{ prompt: 'login', login: 'user', password: 'password' }, { prompt: 'consent' }];
  let url = start;
  while (!url.href.startsWith(redirectUri)) {
    const form: any = url.pathname.startsWith('/interaction/') ? forms.shift() : undefined;
    const response = await fetch(url, {
      ...(form && { method: 'POST', body: new URLSearchParams(form) }),
      headers: { cookie: [...cookies.values()].join('; ') },
      redirect: 'manual',
    });
    for (const line of response.headers.getSetCookie())
      cookies.set(line.split('=')[0], line.split(';')[0]);
    const [next, page] = [response.headers.get('location'), await response.text()];
    if (!next) throw new Error(`The login stopped at ${url.pathname}: ${page}`);
    url = new URL(next, url);
  }
  return url;
}

/** Logs in by authorization code with PKCE. Gives the provider's metadata and its tokens. */
export async function logIn(issuerUrl, clientId, { clientSecret = '' } = {}) {
  const issuer = new URL(issuerUrl);
  const discovery = await oauth.discoveryRequest(issuer, onLoopback);
  const provider = await oauth.processDiscoveryResponse(issuer, discovery);
  // The tests move the provider's clock, so its id tokens may date from the future.
  const client = { client_id: clientId, [oauth.clockTolerance]: 86_400 };
  const redirectUri = `${issuerUrl}/callback`;
  const verifier = oauth.generateRandomCodeVerifier();

  const start = new URL(provider.authorization_endpoint!);
  start.search = new URLSearchParams({
    client_id: clientId,
    redirect_uri: redirectUri,
    response_type: 'code',
    scope: 'openid offline_access',
    prompt: 'consent',
    code_challenge: await oauth.calculatePKCECodeChallenge(verifier),
    code_challenge_method: 'S256',
  }).toString();

  const callback = oauth.validateAuthResponse(
    provider,
    client,
    await authorize(start, redirectUri),
  );
  const response = await oauth.authorizationCodeGrantRequest(
    provider,
    client,
    clientSecret ? oauth.ClientSecretBasic(clientSecret) : oauth.None(),
    callback,
    redirectUri,
    verifier,
    onLoopback,
  );
  return {
    provider,
    tokens: await oauth.processAuthorizationCodeResponse(provider, client, response),
  };
}
