/* Which of the API's defaults reach the auth server, which may be somebody else's. */
import axios, { type AxiosInstance, type InternalAxiosRequestConfig } from 'axios';
import { isObject, isString, type Fields } from '../platform/guards.js';

type Defaults = AxiosInstance['defaults'];

const SECRET_HEADER = /^(authorization|cookie)$/i;
const SAFELISTED_HEADER = /^(accept(-language)?|content-(type|language))$/i;

/** Default headers sit at the top level, under `common` and under each method. */
function withoutSecretHeaders(headers: Fields): Fields {
  return Object.fromEntries(
    Object.entries(headers)
      .filter(([name]) => !SECRET_HEADER.test(name))
      .map(([name, value]) => [
        name,
        isObject(value) && !Array.isArray(value) ? withoutSecretHeaders(value) : value,
      ]),
  );
}

function defaultHeaders({ headers }: Defaults, method = 'get'): [string, string][] {
  const all: Fields = { ...headers.common, ...(headers[method] as object), ...headers };
  return Object.entries(all).filter((entry): entry is [string, string] => isString(entry[1]));
}

/** The defaults that any server may have. */
export function withoutSecrets(defaults: Defaults): object {
  const headers = withoutSecretHeaders(defaults.headers);
  return { ...defaults, headers, params: undefined, auth: undefined };
}

/**
 * Gives the rest back to a call that stays on the API's origins. A default bearer is some old
 * code's, and is never sent.
 *
 * @param hasGateway The token may travel outside `Authorization`, so Basic credentials can be used.
 */
export function addSecrets(
  config: InternalAxiosRequestConfig,
  defaults: Defaults,
  hasGateway: boolean,
): void {
  const { params, auth } = axios.mergeConfig(defaults as object, config) as Fields;
  config.params = params;
  if (hasGateway && !config.headers.has('authorization')) config.auth = auth as Defaults['auth'];
  for (const [name, value] of defaultHeaders(defaults, config.method)) {
    const isGateways = hasGateway && /^authorization$/i.test(name) && /^basic /i.test(value);
    if (isGateways || /^cookie$/i.test(name)) config.headers.set(name, value, false);
  }
}

/** Names the defaults for which an auth server on another origin may fail a browser's CORS check. */
export function defaultsNeedingCors(defaults: Defaults, method?: string): string[] {
  return defaultHeaders(defaults, method)
    .map(([name]) => name)
    .filter((name) => !SECRET_HEADER.test(name) && !SAFELISTED_HEADER.test(name))
    .concat(defaults.withCredentials ? 'withCredentials' : []);
}
