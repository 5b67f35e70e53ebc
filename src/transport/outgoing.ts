import type { AuthError } from '../errors.js';
import type { ResponseView } from '../types.js';

/** How one attempt ended. A network failure has status 0. */
export interface Outcome {
  status: number;
  /** The server demands a DPoP nonce, and has not judged the token. */
  wantsNonce?: boolean;
}

/** A request, as axios or fetch presents it to the routine that they share. */
export interface Outgoing<T extends Outcome> {
  /** In upper case. */
  method: string;
  /** Some URL on the request's origin. */
  site: URL;
  /** The whole URL. It is slow to build, so only hooks, refusals and DPoP ask for it. */
  href: () => string;
  isApi: boolean;
  /** The session that the request belongs to. It is filled in once there is one. */
  sessionId?: string;
  skip?: 'auth' | 'refresh';
  /** The `Authorization` that the request itself brings, or a word for another way to authenticate. */
  own?: string;
  isReplayable: boolean;
  /** Makes one attempt. It throws only if the request was cancelled or has run out of time. */
  send(headers?: Record<string, string>): Promise<T>;
  /** Waits, for as long as the request's own signal and timeout allow. */
  wait<Value>(work: Promise<Value>): Promise<Value>;
  /** `undefined` if a redirect led away from the API. */
  view(outcome: T): ResponseView | undefined;
  /** Frees the connection of a response that the caller will not get. */
  discard(outcome: T): void;
  /** Makes the request's own copy of an error, with its refusal if there is one to show. */
  ownError(error: AuthError, refusal?: T): AuthError;
}

export type Exchange = <T extends Outcome>(request: Outgoing<T>) => Promise<T>;

/** The token in an `Authorization` header, if that is a bearer. */
export function bearerIn(header: string | false | undefined): string | undefined {
  return header ? /^bearer\b\s*(.*)/i.exec(header)?.[1] : undefined;
}
