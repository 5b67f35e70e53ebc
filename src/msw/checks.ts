import { BOOLEAN, check, checkOptions, TEXT, type Rule } from '../platform/checks.js';
import { fieldsOf, isFunction, isNumber, isObject } from '../platform/guards.js';
import type { MockAuthServerOptions } from './types.js';

const SECONDS: Rule = [(value) => isNumber(value) && value > 0, 'a number over 0'];

function oneOf(...choices: string[]): Rule {
  return [(value) => choices.some((choice) => choice === value), `'${choices.join("' or '")}'`];
}

function isIntegerIn(value: unknown, min: number, max: number): boolean {
  return Number.isInteger(value) && Number(value) >= min && Number(value) <= max;
}

/** A promise or a `Map` would silently become `{}`, and a cycle would throw. */
function isJsonObject(value: unknown): boolean {
  try {
    return isObject(value) && !(Symbol.toStringTag in value) && JSON.stringify(value)[0] === '{';
  } catch {
    return false;
  }
}

/** Once msw has a generator's iterator it skips the resolver, and so the check of the token. */
function isPlainFunction(value: unknown): boolean {
  return isFunction(value) && !Object.prototype.toString.call(value).includes('Generator');
}

export function checkServerOptions(options: MockAuthServerOptions): void {
  checkOptions(options, {
    refreshUrl: TEXT,
    revokeUrl: TEXT,
    lifetimeSeconds: SECONDS,
    rotate: BOOLEAN,
    format: oneOf('json', 'oauth2'),
    httpOnly: oneOf('refresh', 'both'),
    sessionSeconds: SECONDS,
    idToken: BOOLEAN,
  });
  const { refreshUrl, revokeUrl } = options;
  check('option "refreshUrl"', refreshUrl, TEXT);
  check('option "revokeUrl"', revokeUrl, [(url) => url !== refreshUrl, 'other than refreshUrl']);
}

export function checkResolver(resolver: unknown): void {
  check('resolver', resolver, [isPlainFunction, 'a function, and not a generator']);
}

export function checkClaims(claims: unknown): void {
  check('claims', claims, [isJsonObject, 'an object that survives JSON']);
  for (const name of ['iat', 'exp']) {
    const time = fieldsOf(claims)[name];
    if (time !== undefined) check(`claim "${name}"`, time, [isNumber, 'a time in epoch seconds']);
  }
}

export function checkFailure(how: unknown, times: unknown): void {
  check('how', how, [
    (value) => value === 'network' || isIntegerIn(value, 400, 599),
    "a status from 400 to 599, or 'network'",
  ]);
  check('times', times, [
    (value) => value === Infinity || isIntegerIn(value, 0, Infinity),
    'a whole number, 0 or more',
  ]);
}
