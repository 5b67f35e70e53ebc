/*
 * The port between a request and the place where its session is kept. On one side are `handle` and
 * `clientFor`, which know how to set a cookie. On the other are the sealed cookie and `sessions`.
 */
import { HOST, type Host } from '../host.js';
import { createAuthClient } from '../index.js';
import { internalsOf, type Internals } from '../internals.js';
import { axios } from '../platform/axios.js';
import type { KeepingHost } from '../settings.js';
import type { AuthClient, MaybePromise, TokenStore } from '../types.js';
import type { ServerSettings } from './options.js';
import { refusals } from './process-notes.js';
import type { Scope } from './seal.js';

/** Gives the values of a cookie. A browser sends one for each domain and path, the oldest first. */
export type ReadCookie = (name: string) => string[];

/** What a request has done that the browser must hear of. */
export type CookieChange = {
  /** Where each sealed cookie of the request was set, if it says. */
  scopes?: (Scope | undefined)[];
} & (
  | {
      type: 'login' | 'save';
      value(): MaybePromise<string>;
      /** Ask as the response leaves: a later request may have made this value an old one. */
      isStale?(): MaybePromise<boolean>;
    }
  | { type: 'logout' }
  /** A sealed session has ended in some other way, most often by a refusal. */
  | { type: 'end'; mark: string }
);

/** One request's cookies. */
export interface RequestCookies {
  read: ReadCookie;
  canSet(): boolean;
  /** Finds out what `canSet` should say, where only trying can tell. */
  probe?: () => void;
  /** Throws if the change cannot reach the browser. */
  set(change: CookieChange): MaybePromise<void>;
  /** `set` hands each change on at once. Otherwise only the last reaches the browser. */
  isImmediate?: boolean;
  hasBrowserGone?: () => boolean;
  /** Hears of each record and picked-up token of this request, so that no response shows one. */
  onTokens?: Host['onTokens'];
}

export interface RequestSession {
  auth: AuthClient;
  internals: Internals;
  /** An earlier request, which could not refresh, has had this access token refused. */
  wasRefused?: boolean;
  /** Waits for the refreshes whose tokens would be lost if the response left before them. */
  untilRefreshed?(): Promise<unknown>;
}

/** @param isTurnedAway Too many requests are reading their sessions, so this one spares the store. */
export type OpenSession = (
  cookies: RequestCookies,
  isTurnedAway?: boolean,
) => Promise<RequestSession>;

/**
 * The client of one incoming request. Nobody disposes it, since a streamed render may use it long
 * after the response has begun. It holds no timer or listener while idle, so it can be collected.
 */
export function createRequestClient(
  { defaults, client }: Pick<ServerSettings, 'defaults' | 'client'>,
  store: TokenStore,
  host: Partial<KeepingHost>,
): RequestSession {
  const options = { ...client, store, [HOST]: { isPerRequest: true, refusals, ...host } };
  const auth = createAuthClient(axios.create(defaults), options);
  return { auth, internals: internalsOf(auth) };
}

/** A call may go on after a timeout has failed those who waited for it. */
export async function untilCallsEnd({ flights }: Internals): Promise<void> {
  while (flights.current()) await flights.current()?.ended;
}
