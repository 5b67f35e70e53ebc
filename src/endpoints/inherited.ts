/*
 * Which of the API's defaults reach the auth server, which may be somebody else's. An option that
 * is on neither list is not inherited: it shapes the API's own requests and replies, or is unknown.
 */
import type { AxiosInstance, InternalAxiosRequestConfig } from 'axios';
import { axios } from '../platform/axios.js';
import { isObject, isString, type Fields } from '../platform/guards.js';
import { originOf } from '../platform/url.js';
import type { WarnOnce } from '../platform/warnings.js';

type Defaults = AxiosInstance['defaults'];

/** How to use the network. Those that choose a route are told the host, so they suit any server. */
const FOR_ANY_SERVER =
  /^(baseURL|adapter|env|fetchOptions|withCredentials|withXSRFToken|xsrf(Cookie|Header)Name|https?Agent|proxy|lookup|family|maxRedirects|beforeRedirect|sensitiveHeaders|redact|(params|form)Serializer)$/;
/** How to reach the API itself. `addApiDefaults` has its headers, params and password too. */
const FOR_THE_API =
  /^(socketPath|allowedSocketPaths|transport|httpVersion|http2Options|insecureHTTPParser)$/;

const SECRET_HEADER = /^(authorization|cookie|host)$/i;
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

function pick(defaults: object, names: RegExp): Fields {
  return Object.fromEntries(Object.entries(defaults).filter(([name]) => names.test(name)));
}

/** The defaults that any server may have. */
export function commonDefaults(defaults: Defaults): object {
  return { ...pick(defaults, FOR_ANY_SERVER), headers: withoutSecretHeaders(defaults.headers) };
}

/**
 * Gives the rest back to a call that stays on the API's origins. A default bearer is some old
 * code's, and is never sent.
 *
 * @param hasGateway The token may travel outside `Authorization`, so Basic credentials can be used.
 */
export function addApiDefaults(
  config: InternalAxiosRequestConfig,
  defaults: Defaults,
  hasGateway: boolean,
): void {
  const merged = axios.mergeConfig(defaults as object, config) as Fields;
  const { params, auth } = merged;
  Object.assign(config, pick(merged, FOR_THE_API), { params });
  if (hasGateway && !config.headers.has('authorization')) config.auth = auth as Defaults['auth'];
  for (const [name, value] of defaultHeaders(defaults, config.method)) {
    const isGateways = hasGateway && /^authorization$/i.test(name) && /^basic /i.test(value);
    if (isGateways || /^(cookie|host)$/i.test(name)) config.headers.set(name, value, false);
  }
}

/** Names the defaults for which an auth server on another origin may fail a browser's CORS check. */
export function warnOfCors(warn: WarnOnce, url: URL, defaults: Defaults, method?: string): void {
  const names = defaultHeaders(defaults, method)
    .map(([name]) => name)
    .filter((name) => !SECRET_HEADER.test(name) && !SAFELISTED_HEADER.test(name))
    .concat((['withCredentials', 'withXSRFToken'] as const).filter((name) => defaults[name]))
    .join(', ');
  const message = `${originOf(url)} is sent the API's ${names}, which CORS may refuse. Set the http option to another axios instance.`;
  if (names) warn('defaults', message);
}
