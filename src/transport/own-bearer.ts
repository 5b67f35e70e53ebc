import { keepNewest } from '../platform/bounded.js';
import type { SessionRecord } from '../record/format.js';
import type { RequestView } from '../session/reducer.js';

const MAX_TOKENS = 20;

/** A generated client sets `Authorization` itself, to a token that it got from this session. */
export interface OwnBearers {
  /** Notes a token that is handed to the app, and returns it. */
  handOut: (accessToken: string | undefined) => string | undefined;
  /** If a request's own bearer is this session's, gives the record as it was with that token. */
  recordOf: (accessToken: string | undefined) => SessionRecord | undefined;
}

export function createOwnBearers(session: { readonly state: RequestView }): OwnBearers {
  const sessionIds = new Map<string | undefined, string | undefined>();
  return {
    handOut(accessToken) {
      keepNewest(sessionIds.set(accessToken, session.state.id), MAX_TOKENS);
      return accessToken;
    },

    recordOf(accessToken) {
      const { record, id, isRefreshing } = session.state;
      // A `refresh` function may send the token through the wrapped instance. If its 401 were
      // taken for ours, it would wait for itself.
      const isCurrent = accessToken === record?.accessToken && !isRefreshing;
      const isOurs = accessToken && (isCurrent || sessionIds.get(accessToken) === id);
      return record && isOurs ? { ...record, accessToken } : undefined;
    },
  };
}
