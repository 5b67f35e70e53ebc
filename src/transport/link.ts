import type { Exchange } from './outgoing.js';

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
