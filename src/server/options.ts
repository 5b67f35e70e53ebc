import type { Report } from '../events.js';
import { HOST } from '../host.js';
import { createAuthClient } from '../index.js';
import { DEFAULT_TIMEOUT_MS } from '../options.js';
import { axios } from '../platform/axios.js';
import { check, type Rule } from '../platform/checks.js';
import { fieldsOf, isObject, isString } from '../platform/guards.js';
import { safely } from '../platform/tasks.js';
import { defaultOrigin } from '../platform/url.js';
import { attributesOf, prefixProblem } from '../stores/cookie.js';
import type { CookieAttributes } from '../stores/cookie-jar.js';
import { DEFAULT_KEY } from '../stores/storage.js';
import type { AuthClientOptions, Peers } from '../types.js';
import { createServerPeers, type PeerSettings, type ServerPeers } from './peers/index.js';
import { SESSION_STORE } from './sessions/app-store.js';
import type { PageOption, ServerAuthOptions, SessionStore } from './types.js';

/** The options, checked and with their defaults. */
export interface ServerSettings {
  defaults: ServerAuthOptions['axios'];
  secrets: string[];
  key: string;
  attributes: CookieAttributes;
  sessions?: SessionStore;
  client: AuthClientOptions;
  /** Another copy of the package may have made them, with fewer methods. */
  peers: Peers & Partial<ServerPeers>;
  ofPeers: PeerSettings;
  report: Report;
}

const PAGE_OPTIONS: PageOption[] = ['store', 'httpOnly', 'autoRefresh', 'sessionKey'];

const OBJECT: Rule = [(value) => isObject(value) && !Array.isArray(value), 'an object'];
const ABSENT: Rule = [(value) => value === undefined, 'left out of createServerAuth'];
const SECRETS: Rule = [
  (value) => {
    const secrets = [value].flat();
    return secrets.length > 0 && secrets.every((secret) => isString(secret) && secret.length >= 32);
  },
  'a string of 32 characters or more, or a list of them',
];

export function serverSettingsOf(options: ServerAuthOptions): ServerSettings {
  check('options', options, OBJECT);
  const { axios: defaults, secret, cookie = {}, sessions, ...rest } = options;
  const { peers = createServerPeers(), refresh, refreshTimeoutMs = DEFAULT_TIMEOUT_MS } = rest;
  if (sessions !== undefined) check('option "sessions"', sessions, SESSION_STORE);
  check('option "axios"', defaults, [OBJECT[0], 'defaults such as { baseURL }, and no instance']);
  check('option "secret"', secret, SECRETS);
  check('option "cookie"', cookie, OBJECT);
  check('option "cookie.jar"', fieldsOf(cookie).jar, ABSENT);
  for (const name of PAGE_OPTIONS) check(`option "${name}"`, fieldsOf(rest)[name], ABSENT);

  const { key = DEFAULT_KEY, secure = true } = cookie;
  const attributes = attributesOf({ ...cookie, secure });
  const problem = prefixProblem(key, attributes);
  if (problem) throw new TypeError(`axios-auth-client: option "cookie" is wrong: ${problem}`);

  const client = { ...rest, peers };
  const host = { mayWrite: () => false, isPerRequest: true, sharesStore: !!sessions };
  const trial = { ...client, [HOST]: host };
  // The client checks the other options, and should do so now and not on the first request.
  createAuthClient(axios.create(defaults), trial).dispose();

  const report: Report = (error) => void safely(() => rest.onError?.(error));
  const sessionKey = defaultOrigin(defaults.baseURL ?? axios.defaults.baseURL);
  const ofPeers = { sessionKey, refresh, refreshTimeoutMs, report };
  const secrets = [secret].flat();
  return { defaults, secrets, key, attributes, sessions, client, peers, ofPeers, report };
}
