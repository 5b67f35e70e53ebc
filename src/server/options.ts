import axios from 'axios';
import { createAuthClient } from '../index.js';
import { check, type Rule } from '../platform/checks.js';
import { fieldsOf, isObject, isString } from '../platform/guards.js';
import { attributesOf } from '../stores/cookie.js';
import type { CookieAttributes } from '../stores/cookie-jar.js';
import { DEFAULT_KEY } from '../stores/storage.js';
import type { AuthClientOptions, Peers } from '../types.js';
import { createServerPeers } from './peers/index.js';
import type { PageOption, ServerAuthOptions } from './types.js';

/** The options, checked and with their defaults. */
export interface ServerSettings {
  defaults: ServerAuthOptions['axios'];
  secrets: string[];
  key: string;
  attributes: CookieAttributes;
  client: AuthClientOptions & { peers: Peers };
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
  const { axios: defaults, secret, cookie = {}, peers = createServerPeers(), ...rest } = options;
  check('option "axios"', defaults, [OBJECT[0], 'defaults such as { baseURL }, and no instance']);
  check('option "secret"', secret, SECRETS);
  check('option "cookie"', cookie, OBJECT);
  check('option "cookie.jar"', fieldsOf(cookie).jar, ABSENT);
  for (const name of PAGE_OPTIONS) check(`option "${name}"`, fieldsOf(rest)[name], ABSENT);

  const { key = DEFAULT_KEY, secure = true } = cookie;
  const attributes = attributesOf({ ...cookie, secure });
  const client = { ...rest, peers };
  // The client checks the other options, and should do so now and not on the first request.
  createAuthClient(axios.create(defaults), client).dispose();
  return { defaults, secrets: [secret].flat(), key, attributes, client };
}
