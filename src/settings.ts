import { inBrowser } from './platform/browser.js';
import { BOOLEAN, checkOptions, FUNCTION, TEXT, type Rule } from './platform/checks.js';
import {
  fieldsOf,
  hasMethods,
  isFunction,
  isNumber,
  isString,
  type Fields,
} from './platform/guards.js';
import { safely } from './platform/tasks.js';
import { createWarnOnce, type WarnOnce } from './platform/warnings.js';
import type { AuthError } from './errors.js';
import type { AuthEvent } from './events.js';
import { createMemoryStore } from './stores/memory.js';
import type { AuthClientOptions, TokenStore } from './types.js';

/** The options, checked and with their defaults. */
export interface Settings extends AuthClientOptions {
  store: TokenStore;
  refreshAheadMs: number;
  refreshTimeoutMs: number;
  sessionKey: string;
  /** Tabs with the same key share the session. It goes into the names of their locks and channel. */
  tabKey?: string;
  /** Requests carry an access token that the client holds, and not only cookies. */
  sendsToken: boolean;
  /** The store cannot be written, or no longer, so a rotated token would be lost. */
  isReadOnly: () => boolean;
  /** A server render: a refresh in the background could end after the page has been sent. */
  perRequest: boolean;
  /** Hands a failure to `onError`. */
  report: (error: AuthError) => void;
  warn: WarnOnce;
  /** Hands an event to `onEvent`, if there is one. */
  emit?: (event: AuthEvent) => void;
}

export const INSTANCE: Rule = [
  (value) => {
    const { defaults, interceptors } = Object(value) as Fields;
    return !!defaults && hasMethods(fieldsOf(interceptors).request, 'use');
  },
  'an axios instance, as from axios.create()',
];

const URL_OR_FUNCTION: Rule = [
  (value) => isFunction(value) || TEXT[0](value),
  'a URL or a function',
];

/** A path would suggest a limit that is not kept, and a wildcard would match nothing. */
function isOrigin(value: unknown): boolean {
  try {
    return isString(value) && /^[\w+.-]+:\/\/[^/?#*@]+\/?$/.test(value) && !!new URL(value);
  } catch {
    return false;
  }
}

/** Twice the most still fits a timer. */
function milliseconds(least: number): Rule {
  return [(value) => isNumber(value) && value >= least && value <= 1e9, `from ${least} to 1e9 ms`];
}

export function settingsOf(options: AuthClientOptions, apiOrigin: string): Settings {
  checkOptions(options, {
    refresh: URL_OR_FUNCTION,
    revoke: URL_OR_FUNCTION,
    http: INSTANCE,
    store: [
      (store) => hasMethods(store, 'get', 'set', 'clear'),
      'a store with get, set and clear, such as createLocalStorageStore()',
    ],
    httpOnly: [(value) => value === 'refresh' || value === 'both', "'refresh' or 'both'"],
    origins: [
      (value) => isFunction(value) || (Array.isArray(value) && value.every(isOrigin)),
      "a function or a list such as ['https://api.example.com']",
    ],
    headers: FUNCTION,
    shouldRefresh: FUNCTION,
    shouldEndSession: FUNCTION,
    tokensFromResponse: FUNCTION,
    autoRefresh: BOOLEAN,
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
  const { httpOnly, store = createMemoryStore(), sessionKey = apiOrigin } = options;
  const { onEvent } = options;
  return {
    ...options,
    store,
    refreshAheadMs: options.refreshAheadMs ?? 30_000,
    refreshTimeoutMs: options.refreshTimeoutMs ?? 15_000,
    sessionKey,
    tabKey: httpOnly ? `httpOnly:${sessionKey}` : store.sharedKey,
    sendsToken: httpOnly !== 'both',
    isReadOnly: () => fieldsOf(store).readOnly === true,
    perRequest: fieldsOf(store).perRequest === true && !inBrowser(),
    report: (error) => void safely(() => options.onError?.(error)),
    warn: createWarnOnce(),
    // Later, so that a listener which calls the client does not break into its work.
    emit: onEvent && ((event) => void safely(() => Promise.resolve(event).then(onEvent))),
  };
}
