import { noop } from '../platform/tasks.js';
import { isUsableRecord } from '../record/format.js';
import type { TokenStore } from '../types.js';
import { queueTurns, type CustodyWithTurns } from './turns.js';

interface BodyParts {
  store: TokenStore;
  refreshTimeoutMs: number;
}

const never = (): boolean => false;

/** The refresh token comes in a reply's body, and the record holds it: no record, no session. */
export function createBodyCustody({ store, refreshTimeoutMs }: BodyParts): CustodyWithTurns {
  return {
    holdsRefreshToken: true,
    holdsAccessToken: true,
    tabKey: store.sharedKey,
    isUsable: isUsableRecord,
    mayRestore: never,
    isLoggedOut: never,
    setLoggedOut: noop,
    excuses: never,

    callDefaults: ({ accessToken, refreshToken }, isRefresh) => ({
      // `createWorkerAdapter` seals the reply with it. It is a function, so that no log shows it.
      getRefreshSecret: () => isRefresh && (refreshToken ?? accessToken),
    }),

    turnsOf: ({ session, peers }) => ({
      takeTurn: queueTurns(peers.takeTurn, refreshTimeoutMs, (record) => record?.revision),
      // With no refresh token, an SDK would renew whoever has logged in since.
      isSameUser: ({ refreshToken }) => !!refreshToken || !session.state.record,
      revoke: (tokens, send) => send(tokens),
    }),
  };
}
