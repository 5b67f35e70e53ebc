import type { AxiosInstance } from 'axios';
import { internalsOf, type Internals } from '../internals.js';
import { INSTANCE } from '../options.js';
import { listen } from '../platform/browser.js';
import { check, TEXT, type Rule } from '../platform/checks.js';
import { isObject } from '../platform/guards.js';
import type { WarnOnce } from '../platform/warnings.js';
import { createLazyToken, type LazyToken } from '../renewal/lazy-token.js';
import { errorFor, type SessionState } from '../session/reducer.js';
import type { TokenSource } from '../transport/exchange.js';
import { linkInstances } from '../transport/instances.js';
import { LINK, type Link } from '../transport/outgoing.js';
import { createOwnBearers } from '../transport/own-bearer.js';
import { pauseWhileRefused } from '../transport/refusing-api.js';
import { warnIfTaken } from '../transport/takeover.js';
import type { Audience, AuthClient } from '../types.js';
import { createGrant } from './grant.js';

/** Shows the session as an audience's requests see it: with the audience's token for its own. */
function followSession(
  parts: Internals,
  params: Record<string, string>,
  detached: AbortSignal,
): TokenSource {
  const { session, freshness } = parts;
  const names = Object.keys(params).join(', ');
  const open = (): LazyToken =>
    createLazyToken({
      ...parts,
      fetchToken: createGrant(parts, params),
      failureText: `The audience { ${names} } got no token`,
      advice: 'Check those params, and that the login asked for this API.',
    });

  // Each login has a token of its own, so nothing that one user's call brings can reach the next.
  let { id } = session.state;
  let token = open();
  function ofThisLogin(): LazyToken {
    if (id !== session.state.id && !detached.aborted) {
      token.close('its session is over');
      id = session.state.id;
      token = open();
    }
    return token;
  }
  listen(detached, 'abort', session.observe(ofThisLogin));
  listen(detached, 'abort', () => token.close('it was detached'));

  return {
    session: {
      get state(): SessionState {
        const { state } = session;
        const { accessToken, tokenType } = ofThisLogin().record() ?? {};
        return { ...state, record: state.record && { ...state.record, accessToken, tokenType } };
      },
    },

    // With no record there may still be a session behind a cookie, which the client must find first.
    freshness: {
      prepare(isReplayable) {
        const prepare = (): ReturnType<LazyToken['prepare']> =>
          session.state.record && ofThisLogin().prepare(isReplayable);
        if (session.state.record) return prepare();
        return freshness.prepare(isReplayable)?.then(async (error) => {
          // From here on, the request belongs to the session that was found.
          const found = session.state.id;
          const failure = error ?? (await prepare());
          return errorFor(session.state, found) ?? failure;
        });
      },
      replaceRefused: () => (session.state.record ? ofThisLogin() : freshness).replaceRefused(),
    },
  };
}

const PARAMS: Rule = [
  (value) => isObject(value) && !(Symbol.iterator in value) && Object.keys(value).length > 0,
  "an object such as { resource: 'urn:files' }",
];

/** Why an audience could not keep the promises on this client, if it could not. */
function obstacleIn({ refresh, peers, host, custody }: Internals): string | undefined {
  if (!refresh) return 'no refresh option';
  if (!custody.holdsAccessToken) return "httpOnly: 'both', where one cookie holds the access token";
  if (peers || host.isPerRequest) {
    return 'peers or a cookie jar, where servers hand each other the result of a refresh';
  }
  return undefined;
}

/** A mistake here would give one API another's token, so every build checks all of it. */
function checkAudience(parts: Internals, instance: unknown, params: object): void {
  const obstacle = obstacleIn(parts);
  if (obstacle) {
    throw new TypeError(
      `axios-auth-client: attachAudience cannot serve a client with ${obstacle}.`,
    );
  }
  check('instance', instance, INSTANCE);
  check('instance', instance, [(value) => value !== parts.instance, "another than the client's"]);
  check('params', params, PARAMS);
  for (const [name, value] of Object.entries(params)) {
    const isReserved = /^(grant_type|refresh_?token)$/i.test(name);
    check(`params.${name}`, value, isReserved ? [() => false, 'left to the client'] : TEXT);
  }
}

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
  const parts = internalsOf(auth);
  checkAudience(parts, instance, params);
  const lifetime = new AbortController();
  const disposed = lifetime.signal;
  const detach = (): void => lifetime.abort();
  listen(disposed, 'abort', listen(parts.disposed, 'abort', detach));

  const { session, freshness } = followSession(parts, { ...params }, disposed);
  const bearers = createOwnBearers(session);
  // That warning's advice is to add the origin to `origins`, which no audience follows.
  const warn: WarnOnce = (kind, message) => void (kind === 'origin' || parts.warn(kind, message));
  const pausing = pauseWhileRefused({ ...parts, session, freshness });
  // A token on this API's responses is not the session's, so none is picked up.
  const exchange = parts.exchangeWith({ ...pausing, bearers, warn, pickup: undefined });
  DEV: warnIfTaken(instance, JSON.stringify(params));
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
      const loading = parts.keeper.ready();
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
