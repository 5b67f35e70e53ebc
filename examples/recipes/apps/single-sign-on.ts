import axios, { type AxiosInstance } from 'axios';
import { createAuthClient, createLocalStorageStore, oauth2 } from 'axios-auth-client';
import * as oauth from 'oauth4webapi';

/**
 * `extra` is for what only some apps need: more fields for the login, such as a `resource` for each
 * API, and oauth4webapi's options.
 */
export async function setUpSso(
  api: AxiosInstance,
  issuer: URL,
  clientId: string,
  extra: {
    fields?: string[][];
    options?: oauth.TokenEndpointRequestOptions & oauth.DiscoveryRequestOptions;
  } = {},
) {
  const { fields = [], options } = extra;
  // #region client
  const provider = await oauth.processDiscoveryResponse(
    issuer,
    await oauth.discoveryRequest(issuer, options),
  );
  const { token_endpoint: tokenUrl = '', revocation_endpoint: revokeUrl } = provider;
  const auth = createAuthClient(api, {
    ...oauth2({ tokenUrl, revokeUrl, clientId }),
    http: axios.create(),
    store: createLocalStorageStore(),
    readReply: (body) => ({ idToken: body.id_token }),
  });
  // #endregion

  // #region login
  const client = { client_id: clientId };
  const callback = `${location.origin}/callback`;

  async function logIn() {
    const [verifier, state] = [oauth.generateRandomCodeVerifier(), oauth.generateRandomState()];
    sessionStorage.setItem('login', JSON.stringify({ verifier, state }));
    const query = new URLSearchParams({
      client_id: clientId,
      redirect_uri: callback,
      response_type: 'code',
      scope: 'openid offline_access api',
      state,
      code_challenge: await oauth.calculatePKCECodeChallenge(verifier),
      code_challenge_method: 'S256',
    });
    for (const [name = '', value = ''] of fields) query.append(name, value);
    location.assign(`${provider.authorization_endpoint}?${query}`);
  }

  async function finishLogin() {
    const { verifier, state } = JSON.parse(sessionStorage.getItem('login') ?? '{}');
    const params = oauth.validateAuthResponse(provider, client, new URL(location.href), state);
    const response = await oauth.authorizationCodeGrantRequest(
      provider,
      client,
      oauth.None(),
      params,
      callback,
      verifier,
      options,
    );
    await auth.setSession(await oauth.processAuthorizationCodeResponse(provider, client, response));
    history.replaceState(null, '', '/');
  }
  // #endregion

  // #region logout
  async function logOut() {
    const query = new URLSearchParams({
      client_id: clientId,
      post_logout_redirect_uri: `${location.origin}/`,
    });
    const idToken = auth.peekIdToken(); // it goes with the session
    if (idToken) query.set('id_token_hint', idToken);
    await auth.logout();
    location.assign(`${provider.end_session_endpoint}?${query}`);
  }

  if (location.pathname === '/callback') await finishLogin();
  // After a logout, no tab may go to the login: the provider would sign the user straight back in.
  auth.subscribe(
    ({ status, endedBy }) => status === 'anonymous' && endedBy !== 'logout' && logIn(),
  );
  // #endregion
  return { auth, logIn, logOut };
}
