/* The checks of `createAuthClient`'s arguments. The production build keeps only that of `origins`. */
import { BOOLEAN, checkOptions, FUNCTION, TEXT, type Rule } from './platform/checks.js';
import {
  fieldsOf,
  hasMethods,
  isFunction,
  isNumber,
  isString,
  type Fields,
} from './platform/guards.js';

export const DEFAULT_TIMEOUT_MS = 15_000;

export const INSTANCE: Rule = [
  // A test's mock of an instance may have no more than this.
  (value) => hasMethods(fieldsOf((Object(value) as Fields).interceptors).request, 'use'),
  'an axios instance, as from axios.create()',
];

export const STORE: Rule = [
  (store) => hasMethods(store, 'get', 'set', 'clear'),
  'a store with get, set and clear, such as createLocalStorageStore()',
];

/** A path would suggest a limit that is not kept, and a wildcard would match nothing. */
function isOrigin(value: unknown): boolean {
  try {
    return isString(value) && /^[\w+.-]+:\/\/[^/?#*@]+\/?$/.test(value) && !!new URL(value);
  } catch {
    return false;
  }
}

export const ORIGINS: Rule = [
  (value) => isFunction(value) || (Array.isArray(value) && value.every(isOrigin)),
  "a function or a list such as ['https://api.example.com']",
];

const URL_OR_FUNCTION: Rule = [
  (value) => isFunction(value) || TEXT[0](value),
  'a URL or a function',
];

/** Twice the most still fits a timer. */
function milliseconds(least: number): Rule {
  return [(value) => isNumber(value) && value >= least && value <= 1e9, `from ${least} to 1e9 ms`];
}

export function checkClientOptions(options: object): void {
  checkOptions(options, {
    refresh: URL_OR_FUNCTION,
    revoke: URL_OR_FUNCTION,
    http: INSTANCE,
    store: STORE,
    httpOnly: [(value) => value === 'refresh' || value === 'both', "'refresh' or 'both'"],
    origins: ORIGINS,
    headers: FUNCTION,
    shouldRefresh: FUNCTION,
    shouldEndSession: FUNCTION,
    tokensFromResponse: FUNCTION,
    autoRefresh: [(value) => value === 'active' || BOOLEAN[0](value), "true or false, or 'active'"],
    refreshAheadMs: milliseconds(0),
    refreshTimeoutMs: milliseconds(1),
    sessionKey: TEXT,
    onSessionEnd: FUNCTION,
    onError: FUNCTION,
    onEvent: FUNCTION,
    readReply: FUNCTION,
    peers: [(peers) => hasMethods(peers, 'joinSession'), 'from createServerPeers()'],
    dpop: [(dpop) => hasMethods(dpop, 'withProof'), 'from createDpop()'],
  });
}
