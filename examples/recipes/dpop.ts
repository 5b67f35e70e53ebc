// Tokens that are bound to a key. The URLs and ids are the app's to fill in.
import axios from 'axios';
import {
  createAuthClient,
  createLocalStorageStore,
  createWorkerAdapter,
  oauth2,
} from 'axios-auth-client';
import { createDpop } from 'axios-auth-client/dpop';
import * as oauth from 'oauth4webapi';

interface App {
  baseURL: string;
  tokenUrl: string;
  revokeUrl?: string;
  clientId: string;
}

export function setUp({ baseURL, tokenUrl, revokeUrl, clientId }: App) {
  // #region set-up
  const api = axios.create({ baseURL });
  const dpop = createDpop(); // from axios-auth-client/dpop
  const auth = createAuthClient(api, {
    ...oauth2({ tokenUrl, revokeUrl, clientId }),
    store: createLocalStorageStore(),
    dpop,
  });
  // #endregion
  return { api, auth, dpop };
}

export function setUpWithWorker({ baseURL, tokenUrl, clientId }: App, workerUrl: string) {
  const api = axios.create({ baseURL });
  const dpop = createDpop();
  const auth = createAuthClient(api, {
    ...oauth2({ tokenUrl, clientId }),
    store: createLocalStorageStore(),
    http: axios.create({ adapter: createWorkerAdapter(workerUrl) }),
    dpop,
  });
  return { api, auth, dpop };
}

interface Login {
  server: oauth.AuthorizationServer;
  client: oauth.Client;
  callbackUrl: string;
  redirectUri: string;
  verifier: string;
}

/** Run it on the callback page. `requestOptions` are any of your own. */
export async function finishLogin(
  { auth, dpop }: ReturnType<typeof setUp>,
  { server, client, callbackUrl, redirectUri, verifier }: Login,
  requestOptions?: oauth.TokenEndpointRequestOptions,
) {
  const callback = oauth.validateAuthResponse(server, client, new URL(callbackUrl));
  const options = { ...requestOptions, DPoP: oauth.DPoP(client, await dpop.getKeyPair()) };
  const exchange = () =>
    oauth
      .authorizationCodeGrantRequest(
        server,
        client,
        oauth.None(),
        callback,
        redirectUri,
        verifier,
        options,
      )
      .then((response) => oauth.processAuthorizationCodeResponse(server, client, response));

  const tokens = await exchange().catch((error: unknown) => {
    if (oauth.isDPoPNonceError(error)) return exchange();
    throw error;
  });
  await auth.setSession(tokens);
}
