import { AxiosHeaders, type AxiosInstance, type InternalAxiosRequestConfig } from 'axios';
import { fieldsOf, type Fields } from '../platform/guards.js';
import { ownAuthorization, type Outcome, type Outgoing } from './outgoing.js';

/** The session's id rides on the config, so that a plugin's resend cannot go as the next user. */
export type Config = InternalAxiosRequestConfig & { authSessionId?: string };

/** Costs less than `AxiosHeaders`' own look-up, and works on the defaults too. */
function authorizationIn(headers: unknown): unknown {
  const fields = fieldsOf(headers);
  for (const name in fields) if (/^authorization$/i.test(name)) return fields[name];
  return undefined;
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

/** Each attempt gets a copy, so that the token never lands on the config that the app sees and logs. */
export function copyOf(config: Config): Config {
  // axios makes its configs with no prototype, and V8 spreads those seven times slower than this.
  const copy: Fields = {};
  for (const key of Object.keys(config)) copy[key] = fieldsOf(config)[key];
  copy.headers = Object.assign(new AxiosHeaders(), config.headers);
  return copy as unknown as Config;
}

/** A bearer from `defaults` is some old code's, and is dropped even when there is no token. */
export function addToken(
  copy: Config,
  tokenHeaders: Record<string, string> | undefined,
  isApi: (url: string) => boolean,
): void {
  const { headers, beforeRedirect } = copy;
  if (ownAuthorization(authorizationIn(headers)) === 'bearer') headers.delete('Authorization');
  if (!tokenHeaders) return;

  // `set` would scan the whole token for stray characters, as the adapter does anyway.
  for (const name in tokenHeaders) {
    headers.delete(name);
    headers[name] = tokenHeaders[name];
  }
  if (copy.auth && authorizationIn(tokenHeaders)) copy.auth = undefined;
  // Node would carry a custom header to any origin, and `Authorization` to a subdomain.
  copy.beforeRedirect = (next: Fields, ...details) => {
    if (!isApi(String(next.href))) {
      const sent = fieldsOf(next.headers);
      const names = Object.keys(tokenHeaders).map((name) => name.toLowerCase());
      for (const name in sent) if (names.includes(name.toLowerCase())) delete sent[name];
    }
    beforeRedirect?.(next, ...details);
  };
}
