/*
 * The life of a session in an HttpOnly cookie, which no script can read or delete:
 *
 * - Restore: a page loads with no record, so it refreshes to learn who is there.
 * - Lock: every call carries whichever cookie is there, so calls go one at a time, in all tabs.
 * - Reload: a call outlives its page, and the next page waits for it (pending-call.ts).
 * - Logout: a flag keeps reloads signed out until the server has deleted the cookie.
 * - Login: calls that are still out are aborted, as their answers would replace the new cookie.
 */
import type { Calls } from '../endpoints/calls.js';
import type { PeerGroup, TakeTurn } from '../peers/port.js';
import { deferred } from '../platform/tasks.js';
import type { Session } from '../session/session.js';
import type { Settings } from '../settings.js';
import type { LogoutFlag } from './logout-flag.js';
import { awaitPendingCall } from './pending-call.js';

export interface HttpOnlyCookie {
  /** The turn among peers, with the lock on the cookie. */
  takeTurn: TakeTurn;
  /** Runs a revocation under that lock, unless somebody has logged in since. */
  revoke(
    send: (
      isSameUser: () => boolean,
      onRevoked: () => void,
      onCallEnd: () => void,
    ) => Promise<void>,
  ): Promise<void>;
}

export function mayRestore({ httpOnly, refresh, isReadOnly }: Settings, flag: LogoutFlag): boolean {
  return !!httpOnly && !!refresh && !isReadOnly() && !flag.isSet();
}

export function createHttpOnlyCookie(
  settings: Settings,
  session: Session,
  peers: PeerGroup,
  flag: LogoutFlag,
  abortCalls: Calls['abortAll'],
): HttpOnlyCookie {
  let lastTurn: Promise<void> | undefined;

  // Ann logs out while her refresh is in flight, and Bob logs in. The late answer to her refresh
  // would put her cookie back, and that to her revocation would delete his.
  session.observe((_, before) => {
    if (before.latest?.ended && session.state.record) abortCalls();
  });

  async function lockCookie(signal: AbortSignal): Promise<(wasSpent?: boolean) => void> {
    const unlock = await peers.lock?.('cookie', signal);
    const removeNote = await awaitPendingCall(settings, signal);
    return (wasSpent) => {
      removeNote?.(wasSpent);
      unlock?.();
    };
  }

  const takeTurn: TakeTurn = async (record, signal, reason) => {
    // Where there are no locks, this client's own refreshes still go one at a time.
    const previous = lastTurn;
    const [thisTurn, endTurn] = deferred<void>();
    lastTurn = thisTurn;
    await previous;
    const turn = await peers.takeTurn(record, signal, reason);
    const unlock = await lockCookie(signal);
    return {
      ...turn,
      release(wasSpent) {
        unlock(wasSpent);
        turn.release(wasSpent);
        endTurn();
      },
    };
  };

  // A login in any tab lifts the flag, and from then on a call would carry the new user's cookie.
  const isSameUser = (): boolean => flag.isSet() && !session.state.record;

  return {
    takeTurn,

    async revoke(send) {
      // Nothing cuts this wait short: two tabs that log out would each end the other's.
      const unlock = await lockCookie(new AbortController().signal);
      const { latest } = session.state;
      // After another login and logout, the flag is that logout's. A disposed client cannot tell.
      const onRevoked = (): void => {
        if (session.state.latest === latest && !session.signal.aborted) flag.set(false);
      };
      // Tab A's `logout()` times out while its renewal is out, and tab B logs out too. If the lock
      // ended with A's wait and not with its call, B would present the same cookie.
      if (isSameUser()) await send(isSameUser, onRevoked, unlock);
      else unlock();
    },
  };
}
