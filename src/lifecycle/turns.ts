import type { Custody } from '../custody.js';
import type { Calls } from '../endpoints/calls.js';
import type { PeerGroup, TakeTurn } from '../peers/port.js';
import { wasDropped } from '../platform/browser.js';
import { deferred } from '../platform/tasks.js';
import type { SessionRecord } from '../record/format.js';
import type { Session } from '../session/session.js';

/** The revision names the turn. Tokens that no record has held have none, and no peer knows them. */
export type Revocable = Pick<
  Partial<SessionRecord>,
  'accessToken' | 'refreshToken' | 'revision' | 'tokenType'
>;

/** Keeps the calls that use the refresh token from crossing, in all who share it. */
export interface Turns {
  takeTurn: TakeTurn;
  /** False once a call for these tokens could act on a later login. Ask before each call. */
  isSameUser(tokens: Revocable): boolean;
  /**
   * Sends a revocation when it is safe to, if at all.
   *
   * @param send Resolves when its call is over, and tells whether the server took it.
   */
  revoke(tokens: Revocable, send: (tokens: Revocable) => Promise<boolean>): Promise<unknown>;
}

/** A custody, with the side of it that needs a running client. */
export interface CustodyWithTurns extends Custody {
  turnsOf(parts: { session: Session; peers: PeerGroup; calls: Calls }): Turns;
}

/**
 * Where there are no locks, one client's turns at one token must still go one at a time.
 *
 * @param tokenOf Names the token that a record's turn is at.
 */
export function queueTurns(
  takeTurn: TakeTurn,
  refreshTimeoutMs: number,
  tokenOf: (record: Parameters<TakeTurn>[0]) => unknown,
): TakeTurn {
  let last: [token: unknown, ended: Promise<void>, startedAt: number] | undefined;
  return async (record, ...rest) => {
    const previous = last;
    const [ended, end] = deferred<void>();
    last = [tokenOf(record), ended, Date.now()];
    if (previous && previous[0] === last[0] && !wasDropped(previous[2], refreshTimeoutMs)) {
      await previous[1];
    }
    const turn = await takeTurn(record, ...rest);
    return {
      ...turn,
      release(outcome) {
        turn.release(outcome);
        end();
      },
    };
  };
}
