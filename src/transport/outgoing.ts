/* What axios and fetch, at one end, and DPoP, at the other, know of the routine in exchange.ts. */
import type { AuthError } from '../errors.js';
import type { SessionRecord } from '../record/format.js';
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
  ownError(error: Pick<AuthError, 'message' | 'code' | 'cause'>, refusal?: T): AuthError;
}

export type Exchange = <T extends Outcome>(request: Outgoing<T>) => Promise<T>;

/** All that axios or fetch needs of a client. */
export interface Link {
  exchange: Exchange;
  isApi(url: URL): boolean;
  /** `isApi` is the app's own function, which may look beyond the origin. */
  judgesPaths: boolean;
  sessionId(): string | undefined;
  sendsCookies: boolean;
}

/** The key under which a client carries its link. `Symbol.for` works across copies of the package. */
export const LINK = /* @__PURE__ */ Symbol.for('axios-auth-client.link');

/** What the `dpop` option does for a request to the API. */
export interface SignsRequests {
  /** Stands in for `request.send(headers)`: it adds a proof, and answers a demand for a nonce. */
  sendWithProof<T extends Outcome>(
    request: Outgoing<T>,
    headers: Record<string, string> | undefined,
    record: SessionRecord,
    assertSession: (request: Outgoing<T>) => void,
  ): Promise<T>;
}

/** The token in an `Authorization` header, if that is a bearer. */
export function bearerIn(header: string | false | undefined): string | undefined {
  return header ? /^bearer\b\s*(.*)/i.exec(header)?.[1] : undefined;
}
