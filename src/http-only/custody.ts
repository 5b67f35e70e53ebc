/*
 * The life of a session in an HttpOnly cookie, which no script can read or delete:
 *
 * - Restore: a page loads with no record, so it refreshes to learn who is there.
 * - Lock: every call carries whichever cookie is there, so calls go one at a time, in all tabs.
 * - Reload: a call outlives its page, and the next page waits for it (pending-call.ts).
 * - Logout: a flag keeps reloads signed out until the cookie is deleted (logout-flag.ts).
 * - Back: a page from the browser's cache checks the cookie again (below).
 * - Login: calls that are still out are aborted, as their answers would replace the new cookie.
 */
import type { Custody } from '../custody.js';
import type { BaseParts } from '../parts.js';
import type { Release } from '../peers/port.js';
import { createQueue, type Turns } from '../peers/turns.js';
import { inBrowser, listen } from '../platform/browser.js';
import { isRecord } from '../record/format.js';
import { endedRecord } from '../record/record.js';
import type { RenewalParts } from '../renewal/flights.js';
import type { CoreParts } from '../session/change.js';
import { createLogoutFlag } from './logout-flag.js';
import { awaitPendingCall } from './pending-call.js';

/** A custody, with the side of it that needs a running client. */
interface CookieCustody extends Custody {
  createTurns(parts: Pick<CoreParts, 'session' | 'keeper' | 'calls'>): Turns;
}

export function createCookieCustody(parts: Omit<BaseParts, 'custody'>): CookieCustody {
  const { httpOnly, sessionKey, disposed } = parts;
  const flag = createLogoutFlag(sessionKey, disposed);

  return {
    holdsRefreshToken: false,
    holdsAccessToken: httpOnly !== 'both',
    tabKey: `httpOnly:${sessionKey}`,
    isUsable: isRecord,
    mayRestore: () => !flag.isSet(),
    isLoggedOut: flag.isSet,
    setLoggedOut: flag.set,
    // The login has set the cookie, and a refresh will bring the access token.
    excuses: ({ kind }) => kind === 'missing',
    callDefaults: () => ({ withCredentials: true }),

    createTurns({ session, keeper: { peers }, calls }) {
      flag.follow(!!session.state.record);
      session.observe((event, before) => {
        const { record } = session.state;
        if (event.type === 'record') flag.follow(!!record);
        // Ann logs out while her refresh is in flight, and Bob logs in. The late answer to her
        // refresh would put her cookie back, and that to her revocation would delete his.
        if (before.latest?.ended && record) calls.abortAll();
      });

      async function lockCookie(signal: AbortSignal, overdue?: LockInfo[]): Promise<Release> {
        const unlock = await peers.lock?.('cookie', signal, overdue);
        const removeMark = await awaitPendingCall(parts, signal);
        return (outcome) => {
          removeMark?.(outcome === 'spent');
          unlock?.();
        };
      }

      // Whatever the record, there is one cookie. So a call keeps its place until it has ended.
      const queue = createQueue(parts.refreshTimeoutMs);
      // A login in any tab lifts the flag, and from then on a call would carry the new user's cookie.
      const isSameUser = (): boolean => !session.state.record && flag.isSet();

      return {
        isSameUser,

        async takeTurn(record, signal, reason) {
          // An edit makes no call, and need not wait for that of an earlier login.
          if (reason === 'edit') return peers.takeTurn(record, signal, reason);
          const leave = await queue();
          const turn = await peers.takeTurn(record, signal, reason);
          const unlock = await lockCookie(signal, turn.overdue);
          return {
            ...turn,
            release(outcome) {
              unlock(outcome);
              turn.release(outcome);
              leave();
            },
          };
        },

        // The revision is left out, as the cookie's lock stands in for the revision's.
        async revoke({ accessToken }, send) {
          // Nothing cuts this wait short: two tabs that log out would each end the other's.
          const unlock = await lockCookie(new AbortController().signal);
          const { latest } = session.state;
          const wasRevoked = isSameUser() && (await send({ accessToken }));
          // After another login and logout, the flag is that logout's. A disposed client cannot tell.
          if (wasRevoked && session.state.latest === latest && !disposed.aborted) flag.set(false);
          unlock();
        },
      };
    },
  };
}

/**
 * Ann logs out by a link to the server, and presses Back. The page comes out of the back-forward
 * cache with her access token in memory. So it asks who the cookie belongs to, as a new page would.
 */
export function checkCookieOnReturn(parts: RenewalParts): void {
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
