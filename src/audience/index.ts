import type { AxiosInstance } from 'axios';
import { listen } from '../platform/browser.js';
import type { WarnOnce } from '../platform/warnings.js';
import { errorFor } from '../session/reducer.js';
import { createExchange } from '../transport/exchange.js';
import { linkInstances } from '../transport/instances.js';
import { LINK, type Link } from '../transport/outgoing.js';
import { createOwnBearers } from '../transport/own-bearer.js';
import type { Audience, AuthClient } from '../types.js';
import { checkAudience } from './checks.js';
import { PARTS, type ClientParts } from './parts.js';
import { followSession } from './token.js';

/**
 * Puts another API on a client's session, with an access token of its own. The session's refresh
 * token gets it when a request needs it. It is kept in memory, and its failure ends no session.
 *
 * @param params The fields that a refresh needs to ask for that token.
 * @example
 * const files = attachAudience(auth, filesApi, { resource: 'urn:files' });
 * await filesApi.get('/report.pdf');
 */
export function attachAudience(
  auth: AuthClient<unknown>,
  instance: AxiosInstance,
  params: Record<string, string>,
): Audience {
  const parts = (auth as { [PARTS]?: () => ClientParts } | undefined)?.[PARTS]?.();
  checkAudience(parts, instance, params);
  const lifetime = new AbortController();
  const disposed = lifetime.signal;
  const detach = (): void => lifetime.abort();
  listen(disposed, 'abort', listen(parts.disposed, 'abort', detach));

  const { session, freshness } = followSession(parts, { ...params }, disposed);
  const bearers = createOwnBearers(session);
  // That warning's advice is to add the origin to `origins`, which no audience follows.
  const warn: WarnOnce = (kind, message) => void (kind === 'origin' || parts.warn(kind, message));
  // A token on this API's responses is not the session's, so none is picked up.
  const exchange = createExchange({
    ...parts,
    session,
    freshness,
    bearers,
    warn,
    pickup: undefined,
  });
  const { link } = linkInstances({
    instance,
    // Another API is sent no cookie that it was not sent before.
    custody: { holdsRefreshToken: true },
    session,
    exchange,
    onDisplaced: detach,
    disposed,
  });
  if (parts.disposed.aborted) detach();

  const audience: Audience & { [LINK]: Link } = {
    async getAccessToken() {
      const loading = parts.sync.ready();
      if (loading) await loading;
      if (session.state.isRestoring) await auth.getAccessToken();
      const { id } = session.state;
      const failure = await freshness.prepare(true);
      const error = errorFor(session.state, id) ?? failure;
      if (error) throw error;
      return bearers.handOut(session.state.record?.accessToken);
    },
    detach,
    [LINK]: link,
  };
  return audience;
}
