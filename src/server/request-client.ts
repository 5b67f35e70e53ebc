import axios from 'axios';
import { AuthError, createAuthClient } from '../index.js';
import type { JoinablePeers, PeerGroup, Turn } from '../peers/port.js';
import { noop, safely } from '../platform/tasks.js';
import type { SessionRecord } from '../record/format.js';
import type { AuthClient, MaybePromise, Peers, ResponseView, TokenStore } from '../types.js';
import type { ServerSettings } from './options.js';
import { spentBy } from './peers/notes.js';
import { noteRefused } from './refused-tokens.js';
import type { SessionChange } from './session-cookie.js';

/** Where a request's client sends its changes. */
export interface Outlet {
  isReadOnly: () => boolean;
  /** Throws if the change cannot reach the browser. */
  write(change: SessionChange): MaybePromise<void>;
  /** Finds out whether it is read-only, where only trying can tell. Called when a refresh is near. */
  probe?: () => void;
}

export interface RequestClient {
  auth: AuthClient;
  /** Tells whether another request has rotated or ended this record's token by now. */
  isOvertaken: (record: SessionRecord) => Promise<boolean>;
}

/** The verdict lets the access token be sent as it is, since it may still be good. */
function skippedRefresh(): Turn {
  const message = 'The token was not refreshed, since cookies cannot be written here.';
  const error = new AuthError(message, 'ERR_REFRESH_FAILED');
  const failure = { verdict: 'doubtful', error } as const;
  return { attempt: { tokens: {}, source: 'renewal', failure }, release: noop };
}

/**
 * The client of one incoming request. Nobody disposes it, since a streamed render may use it long
 * after the response has begun. It holds no timer or listener while idle, so it can be collected.
 */
export function createRequestClient(
  { defaults, client }: ServerSettings,
  opened: SessionRecord | undefined,
  outlet: Outlet,
): RequestClient {
  let record = opened;
  let isLoggingOut = false;
  let group: PeerGroup;

  function write(change: SessionChange): MaybePromise<void> {
    record = change.type === 'save' ? change.record : undefined;
    return outlet.write(change);
  }

  const store: TokenStore & { readOnly: boolean; perRequest: true } = {
    get: () => record ?? null,
    set(session) {
      isLoggingOut = false;
      return write({ type: 'save', record: session as SessionRecord });
    },
    clear() {
      if (isLoggingOut) return write({ type: 'logout' });
      return record && write({ type: 'end', revision: record.revision });
    },
    get readOnly() {
      return outlet.isReadOnly();
    },
    perRequest: true,
  };

  const peers: Peers & JoinablePeers = {
    [Symbol.toStringTag]: 'Peers',
    joinSession(...args) {
      group = (client.peers as Peers & JoinablePeers).joinSession(...args);
      const takeTurn: PeerGroup['takeTurn'] = async (...args) => {
        outlet.probe?.();
        return outlet.isReadOnly() ? skippedRefresh() : group.takeTurn(...args);
      };
      return { ...group, takeTurn };
    },
  };

  /** This hook is the only one that sees the API's responses to a read-only client. */
  async function tokensFromResponse(response: ResponseView): Promise<unknown> {
    if (outlet.probe ?? outlet.isReadOnly()) {
      const isRefused =
        (await safely(() => client.shouldRefresh?.(response))) ?? response.status === 401;
      if (isRefused) outlet.probe?.();
      if (isRefused && record && outlet.isReadOnly()) noteRefused(record);
    }
    return outlet.isReadOnly() ? undefined : client.tokensFromResponse?.(response);
  }

  const options = { ...client, store, peers, tokensFromResponse };
  const auth = createAuthClient(axios.create(defaults), options);
  const { logout } = auth;
  auth.logout = () => {
    isLoggingOut = true;
    return logout();
  };

  return {
    auth,

    async isOvertaken(own) {
      if (!own.generation) return false;
      const turn = await group.takeTurn(own, new AbortController().signal, 'early');
      turn.release();
      const { tokens, failure } = turn.attempt ?? {};
      return failure?.verdict === 'over' || (spentBy(tokens) ?? spentBy(own)) !== spentBy(own);
    },
  };
}
