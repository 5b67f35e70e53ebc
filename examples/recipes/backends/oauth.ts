// Servers that speak OAuth 2. The URLs and ids are the app's to fill in.
import axios, { type AxiosInstance } from 'axios';
import { createAuthClient, oauth2 } from 'axios-auth-client';

interface OAuthApp {
  tokenUrl: string;
  clientId: string;
}

export function standard(
  api: AxiosInstance,
  { tokenUrl, revokeUrl, clientId }: OAuthApp & { revokeUrl?: string },
) {
  // #region standard
  const auth = createAuthClient(api, { ...oauth2({ tokenUrl, revokeUrl, clientId }) });
  // #endregion
  return auth;
}

export function elsewhere(
  api: AxiosInstance,
  { tokenUrl, revokeUrl, clientId }: OAuthApp & { revokeUrl?: string },
) {
  // #region elsewhere
  const auth = createAuthClient(api, {
    ...oauth2({ tokenUrl, revokeUrl, clientId }),
    http: axios.create(),
  });
  // #endregion
  return auth;
}

export function confidential(
  api: AxiosInstance,
  {
    tokenUrl,
    revokeUrl,
    clientId,
    clientSecret,
  }: OAuthApp & { revokeUrl?: string; clientSecret: string },
) {
  // #region confidential
  const auth = createAuthClient(api, {
    ...oauth2({ tokenUrl, revokeUrl, clientId, clientSecret }),
    http: axios.create(),
  });
  // #endregion
  return auth;
}

export function entra(
  api: AxiosInstance,
  { tokenUrl, clientId, scope }: OAuthApp & { scope: string },
) {
  // #region entra
  const auth = createAuthClient(api, {
    ...oauth2({ tokenUrl, clientId, params: { scope } }),
    http: axios.create(),
    shouldRefresh: ({ status, headers }) =>
      status === 401 && !headers.get('www-authenticate')?.includes('insufficient_'),
  });
  // #endregion
  return auth;
}

export function gitHubApp(
  api: AxiosInstance,
  { tokenUrl, clientId, clientSecret }: OAuthApp & { clientSecret: string },
) {
  // #region github
  const auth = createAuthClient(api, {
    ...oauth2({ tokenUrl, clientId, params: { client_secret: clientSecret } }),
    http: axios.create({ baseURL: api.defaults.baseURL }),
    revoke: ({ http, accessToken }) =>
      http.delete(`/applications/${clientId}/token`, {
        auth: { username: clientId, password: clientSecret },
        data: { access_token: accessToken },
      }),
  });
  // #endregion
  return auth;
}

export function firebase(api: AxiosInstance, tokenUrl: string, apiKey: string) {
  // #region firebase
  const auth = createAuthClient(api, {
    ...oauth2({ tokenUrl: `${tokenUrl}?key=${apiKey}` }),
    http: axios.create(),
    readReply: ({ idToken }) => ({ accessToken: idToken }), // as the sign-in calls it
  });
  // #endregion
  return auth;
}
