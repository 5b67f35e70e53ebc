import { listen, wasDropped } from '../platform/browser.js';
import { deferred } from '../platform/tasks.js';
import type { SessionRecord } from '../record/format.js';
import type { PeerGroup, TakeTurn } from './port.js';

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

interface TurnsParts {
  session: { readonly state: { record?: SessionRecord } };
  keeper: { peers: PeerGroup };
}

/** The turns at a refresh token that the client holds. http-only/custody.ts has those at a cookie. */
export function createTurns({ session, keeper }: TurnsParts): Turns {
  return {
    takeTurn: keeper.peers.takeTurn,
    // With no refresh token, an SDK would renew whoever has logged in since.
    isSameUser: ({ refreshToken }) => !!refreshToken || !session.state.record,
    revoke: (tokens, send) => send(tokens),
  };
}

/** Waits for those who came before, and gives the way to leave. An aborted signal leaves too. */
export type Queue = (signal?: AbortSignal) => Promise<() => void>;

/** Where there are no locks, one client's turns must still go one at a time. */
export function createQueue(refreshTimeoutMs: number): Queue {
  let last: [left: Promise<void>, cameAt: number] | undefined;
  return async (signal) => {
    const previous = last;
    const [left, leave] = deferred<void>();
    last = [left, Date.now()];
    void left.then(listen(signal, 'abort', () => leave()));
    if (previous && !wasDropped(previous[1], refreshTimeoutMs)) await previous[0];
    return leave;
  };
}
