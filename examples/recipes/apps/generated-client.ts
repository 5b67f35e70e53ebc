import type { AxiosInstance } from 'axios';

/** The part of the `client` in hey-api's `client.gen.ts` that is used here. */
interface GeneratedClient {
  setConfig(config: { axios: AxiosInstance; baseURL?: string }): unknown;
}

export function connectGeneratedClient(client: GeneratedClient, api: AxiosInstance) {
  // #region connect
  client.setConfig({ axios: api, baseURL: api.defaults.baseURL });
  // #endregion
}
