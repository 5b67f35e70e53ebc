import type { AxiosInstance } from 'axios';
import type { Custody } from '../custody.js';
import type { Calls } from '../endpoints/calls.js';
import type { TokenHeaders } from '../endpoints/token-headers.js';
import type { Turns } from '../lifecycle/turns.js';
import type { Freshness } from '../renewal/freshness.js';
import type { Flights } from '../renewal/single-flight.js';
import type { Session } from '../session/session.js';
import type { Sync } from '../session/sync.js';
import type { Settings } from '../settings.js';
import type { ReadTokens } from '../tokens/reader.js';

/** What a client lends to its audiences, which make calls and send requests as it does. */
export interface ClientParts extends Settings {
  instance: AxiosInstance;
  custody: Custody;
  session: Session;
  sync: Sync;
  calls: Calls;
  isApi: (url: URL) => boolean;
  readTokens: ReadTokens;
  tokenHeaders: TokenHeaders;
  turns: Turns;
  flights: Flights;
  freshness: Freshness;
  disposed: AbortSignal;
}

/** The key of a client's function that gives them. A logged client would show them, tokens and all. */
export const PARTS = /* @__PURE__ */ Symbol.for('axios-auth-client.parts');
