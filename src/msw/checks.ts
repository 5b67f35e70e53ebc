import { BOOLEAN, check, checkOptions, FUNCTION, TEXT, type Rule } from '../platform/checks.js';
import { fieldsOf, isFunction, isNumber, isObject, isString } from '../platform/guards.js';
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

const FORMAT: Rule = [
  (value) =>
    value === 'json' ||
    value === 'oauth2' ||
    Object.prototype.toString.call(value) === '[object Object]',
  "'json', 'oauth2' or an object",
];

function checkOwnFormat(format: object): void {
  const fields = Object.entries(format).map(([name, value]) => [`format.${name}`, value] as const);
  checkOptions(Object.fromEntries(fields), {
    'format.reply': FUNCTION,
    'format.refuseAccess': FUNCTION,
    'format.refuseRefresh': FUNCTION,
  });
}

export function checkServerOptions(options: MockAuthServerOptions): void {
  checkOptions(options, {
    refreshUrl: TEXT,
    revokeUrl: TEXT,
    lifetimeSeconds: SECONDS,
    rotate: BOOLEAN,
    format: FORMAT,
    httpOnly: oneOf('refresh', 'both'),
    sessionSeconds: SECONDS,
    idToken: BOOLEAN,
  });
  const { refreshUrl, revokeUrl, format } = options;
  if (isObject(format)) checkOwnFormat(format);
  check('option "refreshUrl"', refreshUrl, TEXT);
  check('option "revokeUrl"', revokeUrl, [(url) => url !== refreshUrl, 'other than refreshUrl']);
}

export function checkReply(reply: unknown): void {
  check('the result of "format.reply"', reply, [
    (value) => value instanceof Response || isString(value) || isJsonObject(value),
    'a Response, a string or an object that survives JSON',
  ]);
}

export function checkRefusal(name: string, refusal: unknown): void {
  check(`the result of "format.${name}"`, refusal, [(it) => it instanceof Response, 'a Response']);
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
