import type { ClientParts } from './parts.js';
import { INSTANCE } from '../options.js';
import { check, TEXT, type Rule } from '../platform/checks.js';
import { isObject } from '../platform/guards.js';

const PARAMS: Rule = [
  (value) => isObject(value) && !(Symbol.iterator in value) && Object.keys(value).length > 0,
  "an object such as { resource: 'urn:files' }",
];

/** Why an audience could not keep the promises on this client, if it could not. */
function obstacleIn({ refresh, custody, host, peers }: ClientParts): string | undefined {
  if (!refresh) return 'no refresh option';
  if (!custody.holdsAccessToken) return "httpOnly: 'both', where one cookie holds the access token";
  if (peers || host.isPerRequest) {
    return 'peers or a cookie jar, where servers hand each other the result of a refresh';
  }
  return undefined;
}

/** A mistake here would give one API another's token, so every build checks all of it. */
export function checkAudience(
  parts: ClientParts | undefined,
  instance: unknown,
  params: object,
): asserts parts is ClientParts {
  check('auth', parts, [Boolean, 'what createAuthClient returned']);
  const obstacle = parts && obstacleIn(parts);
  if (obstacle) {
    throw new TypeError(
      `axios-auth-client: attachAudience cannot serve a client with ${obstacle}.`,
    );
  }
  check('instance', instance, INSTANCE);
  check('instance', instance, [(value) => value !== parts?.instance, "another than the client's"]);
  check('params', params, PARAMS);
  for (const [name, value] of Object.entries(params)) {
    const isReserved = /^(grant_type|refresh_?token)$/i.test(name);
    check(`params.${name}`, value, isReserved ? [() => false, 'left to the client'] : TEXT);
  }
}
