import type { AxiosInstance, InternalAxiosRequestConfig } from 'axios';
import { axios } from '../platform/axios.js';
import { fieldsOf } from '../platform/guards.js';
import { authorizationIn, dropHeader, guardRedirects } from '../platform/headers.js';
import { bearerIn } from './outgoing.js';

/** The session's id rides on the config, so that a plugin's resend cannot go as the next user. */
export type Config = InternalAxiosRequestConfig & { authSessionId?: string };

/** What a request authenticates by on its own. What it only inherits from `defaults` is not that. */
export function ownCredentials({ defaults }: AxiosInstance, config: Config): string | undefined {
  const { auth, headers, method = 'get' } = config;
  if (
    auth &&
    (auth.username !== defaults.auth?.username || auth.password !== defaults.auth?.password)
  ) {
    return 'Basic';
  }
  const header = authorizationIn(headers);
  if (!header) return header === false ? 'none' : undefined;
  const inherited = [defaults.headers, defaults.headers.common, defaults.headers[method]];
  return inherited.map(authorizationIn).includes(header) ? undefined : header;
}

/** Each attempt gets a copy, so that the config that the app sees and logs never has the token. */
export function copyOf(config: Config): Config {
  // axios makes its configs with no prototype, and V8 spreads those seven times slower than this.
  const original: Record<PropertyKey, unknown> = fieldsOf(config);
  const copy: typeof original = {};
  for (const key of Object.keys(config)) copy[key] = original[key];
  for (const key of Object.getOwnPropertySymbols(config)) copy[key] = original[key];
  copy.headers = Object.assign(new axios.AxiosHeaders(), config.headers);
  return copy as unknown as Config;
}

/** A bearer from `defaults` is some old code's, and is dropped even when there is no token. */
export function addToken(
  copy: Config,
  tokenHeaders: Record<string, string> | undefined,
  isApi: (url: string) => boolean,
): void {
  const { headers } = copy;
  if (bearerIn(authorizationIn(headers)) !== undefined) dropHeader(headers, 'authorization');
  if (!tokenHeaders) return;

  // `set` would scan the whole token for stray characters, as the adapter does anyway.
  for (const name in tokenHeaders) {
    dropHeader(headers, name);
    headers[name] = tokenHeaders[name];
  }
  if (copy.auth && authorizationIn(tokenHeaders)) copy.auth = undefined;
  copy.beforeRedirect = guardRedirects(tokenHeaders, isApi, copy.beforeRedirect);
}
