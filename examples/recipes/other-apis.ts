import axios, { type AxiosInstance } from 'axios';
import { attachAudience, createAuthFetch, type AuthClient } from 'axios-auth-client';
import { createServiceClient } from 'axios-auth-client/server';

export function withFiles(auth: AuthClient, filesApi: AxiosInstance) {
  // #region audience
  const files = attachAudience(auth, filesApi, { resource: 'urn:files' });
  const filesFetch = createAuthFetch(files); // if you also use fetch
  // #endregion
  return { files, filesFetch };
}

interface Service {
  baseURL: string;
  tokenUrl: string;
  clientId: string;
  clientSecret: string;
}

export function billingService({ baseURL, tokenUrl, clientId, clientSecret }: Service) {
  // #region service
  const api = axios.create({ baseURL });
  createServiceClient(api, { tokenUrl, clientId, clientSecret, params: { scope: 'billing' } });
  // #endregion
  return api;
}

export function serviceWithKey(api: AxiosInstance, apiKey: string) {
  // #region get-token
  createServiceClient(api, { getToken: ({ http }) => http.post('/login', { apiKey }) });
  // #endregion
  return api;
}
