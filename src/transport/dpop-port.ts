import type { SessionRecord } from '../record/format.js';
import type { Outcome, Outgoing } from './outgoing.js';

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
