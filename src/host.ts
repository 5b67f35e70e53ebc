import type { SessionRecord } from './record/format.js';
import type { Tokens } from './tokens/tokens.js';

/**
 * What a client runs in. settings.ts names it once, and each part reads the answer that it needs.
 *
 * | Host                        | Keeps the record | Per request | Finishes first | Repeats |
 * | --------------------------- | ---------------- | ----------- | -------------- | ------- |
 * | A page                      | as best it can   | no          | no             | yes     |
 * | A request, with its cookie  | as best it can   | yes         | yes            | no      |
 * | A job, with `peers`         | as the only copy | no          | yes            | yes     |
 * | A request, with `sessions`  | as the only copy | yes         | yes            | yes     |
 */
export interface Host {
  /** It serves one incoming request. So it holds no timer or listener, and can be collected. */
  isPerRequest: boolean;
  /** Its process may answer or exit as soon as a request is done, so no work may outlast one. */
  mustFinishFirst: boolean;
  /** A token that comes late can still be kept, so a refresh whose reply was lost is repeated. */
  repeatsLostRefresh: boolean;
  /** It holds the only copy. Only a server's peers ask, those of released versions too. */
  sharesStore?: boolean;
  /** False where a new token could not be kept. The client then sends the one that it has. */
  mayWrite(): boolean;
  /** A refresh is due, and `mayWrite` is about to be asked. Some hosts can tell only by trying. */
  beforeRefresh?(): void;
  /** False if the record is too large to be stored with its user. */
  hasRoomFor?(record: SessionRecord): boolean;
  /** Where a session has many clients in turn, they share what its routes have refused. */
  refusals?: RefusalMemory;
  /** This route has refused a token that the client may not replace. */
  onRefused?(record: SessionRecord, route: string): void;
  /** `tokensFromResponse` has found these, whether or not they are taken. */
  onTokens?: (tokens: Pick<Tokens, 'accessToken' | 'refreshToken' | 'idToken'>) => unknown;
  /** The app has called `setSession()`. The record is stored next, unless this throws. */
  onLogin?(record: SessionRecord): void;
  /** The app has called `logout()` or `endSession()`. The store is cleared next. */
  onEnd?(reason: 'logout' | 'expired'): void;
}

/** For so long, a route that has refused a fresh token is given no other. */
export const REFUSAL_MS = 30_000;

/** The routes that have lately refused a fresh token, each with the time, and the last such token. */
export type Refusals = [refusedAt: Map<string, number>, credential: string | undefined];

/** Keeps them by the session's id. */
export interface RefusalMemory {
  get(id: string | undefined): Refusals | undefined;
  set(id: string | undefined, refusals: Refusals): void;
}

/** The key under which the server entry puts its host among a client's options. */
export const HOST = /* @__PURE__ */ Symbol.for('axios-auth-client.host');
