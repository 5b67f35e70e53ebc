import type { AxiosInstance, InternalAxiosRequestConfig } from 'axios';
import { fieldsOf, type Fields } from '../platform/guards.js';
import { ownAuthorization, type Outcome, type Outgoing } from './outgoing.js';

/** The session's id rides on the config, so that a plugin's resend cannot go as the next user. */
export type Config = InternalAxiosRequestConfig & { authSessionId?: string };

/** Joins `baseURL` and `url` as axios does. `getUri` would cost as much as the request itself. */
export function fullPath(instance: AxiosInstance, config: Config): string {
  const { baseURL } = config;
  const url = String(config.url ?? '');
  if (!baseURL) return url;
  if (/^([a-z][a-z\d+.-]*:)?\/\//i.test(url)) {
    // Only axios knows whether its version honours this option.
    return config.allowAbsoluteUrls === false ? instance.getUri(config) : url;
  }
  return url ? `${baseURL.replace(/\/+$/, '')}/${url.replace(/^\/+/, '')}` : baseURL;
}

/** Costs less than `AxiosHeaders`' own look-up, and works on the defaults too. */
function authorizationIn(headers: unknown): unknown {
  const fields = fieldsOf(headers);
  const name = Object.keys(fields).find((name) => /^authorization$/i.test(name));
  return name && fields[name];
}

/** What a request authenticates by on its own. What it only inherits from `defaults` is not that. */
export function ownCredentials(
  { defaults }: AxiosInstance,
  config: Config,
): Outgoing<Outcome>['own'] {
  const { auth, headers, method = 'get' } = config;
  if (
    auth &&
    (auth.username !== defaults.auth?.username || auth.password !== defaults.auth?.password)
  ) {
    return 'other';
  }
  const header = authorizationIn(headers);
  if (!header) return header === false ? 'other' : undefined;
  const inherited = [defaults.headers, defaults.headers.common, defaults.headers[method]];
  return inherited.map(authorizationIn).includes(header) ? undefined : ownAuthorization(header);
}

/**
 * Copies a config for one attempt, so that the token never lands on the one that the app sees and
 * logs. A bearer from `defaults` is some old code's, and is dropped even when signed out.
 */
export function withToken(
  config: Config,
  tokenHeaders: Record<string, string> | undefined,
  isApi: (url: string) => boolean,
): Config {
  const headers = Object.assign(
    Object.create(Object.getPrototypeOf(config.headers) as object) as Config['headers'],
    config.headers,
  );
  const copy = { ...config, headers };
  if (ownAuthorization(authorizationIn(headers)) === 'bearer') headers.delete('Authorization');
  if (!tokenHeaders) return copy;

  for (const name in tokenHeaders) headers.set(name, tokenHeaders[name], true);
  if (copy.auth && authorizationIn(tokenHeaders)) copy.auth = undefined;
  // Node would carry a custom header to any origin, and `Authorization` to a subdomain.
  copy.beforeRedirect = (next: Fields, ...details) => {
    if (!isApi(String(next.href))) {
      const sent = fieldsOf(next.headers);
      const names = Object.keys(tokenHeaders).map((name) => name.toLowerCase());
      for (const name in sent) if (names.includes(name.toLowerCase())) delete sent[name];
    }
    config.beforeRedirect?.(next, ...details);
  };
  return copy;
}
