import type { Custody } from '../custody.js';
import type { Calls } from '../endpoints/calls.js';
import { inBrowser, listen } from '../platform/browser.js';
import { endedRecord } from '../record/record.js';
import type { Flights } from '../renewal/flights.js';
import type { Session } from '../session/session.js';
import type { Keeper } from '../session/keeper.js';

interface PageCacheParts {
  custody: Custody;
  session: Session;
  keeper: Keeper;
  calls: Calls;
  flights: Flights;
  disposed: AbortSignal;
}

/**
 * Ann logs out by a link to the server, and presses Back. The page comes out of the back-forward
 * cache with her access token in memory. So it asks who the cookie belongs to, as a new page would.
 */
export function checkCookieOnReturn(parts: PageCacheParts): void {
  const { custody, session, keeper, calls, flights, disposed } = parts;
  if (!inBrowser()) return;

  function onShow({ persisted }: Event & Partial<PageTransitionEvent>): void {
    const { record } = session.state;
    if (!persisted) return;
    if (!custody.isLoggedOut()) void (calls.canRefresh(record) && flights.join('restore'));
    else if (record) keeper.commit(endedRecord(record, 'logout'));
  }
  listen(disposed, 'abort', listen(globalThis, 'pageshow', onShow));
}
