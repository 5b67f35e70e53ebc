// The order of these imports is that of the bundle, where it is worth some 250 bytes after gzip.
import type { AxiosInstance } from 'axios';
import type { JwtPayload } from 'jwt-decode';
import { createCalls, type Calls, type CallsParts } from './endpoints/calls.js';
import { createOriginTest } from './transport/origins.js';
import { linkInstances } from './transport/instances.js';
import { createTokenHeaders } from './endpoints/token-headers.js';
import { joinTabs } from './peers/tabs.js';
import type { JoinablePeers, PeerGroup, SessionView } from './peers/port.js';
import { INSTANCE } from './options.js';
import { warnOfSharedKey } from './audience/shared-key.js';
import { createReplyReader } from './tokens/reader.js';
import { createBackoff } from './renewal/backoff.js';
import { checkVersion, version } from './platform/version.js';
import { LINK, type Exchange, type Link } from './transport/outgoing.js';
import { createPickup } from './renewal/pickup.js';
import { PARTS, type Internals } from './internals.js';
import { checkCookieOnReturn, createCookieCustody } from './http-only/custody.js';
import { createLogin } from './login/login.js';
import { createExchange, type ExchangeParts } from './transport/exchange.js';
import { createOnDemand } from './renewal/on-demand.js';
import { createTurns } from './peers/turns.js';
import { createSession, subscribe } from './session/session.js';
import { check, FUNCTION } from './platform/checks.js';
import { settingsOf } from './settings.js';
import type { AuthClient, AuthClientOptions } from './types.js';
import { defaultOrigin } from './platform/url.js';
import { createOwnBearers } from './transport/own-bearer.js';
import { createChanges, type Changes } from './session/change.js';
import type { Edit } from './session/keeping.js';
import { createRevocation } from './login/revocation.js';
import { createFreshness } from './renewal/freshness.js';
import { repeatLostRefreshes, startTimer } from './renewal/background.js';
import { createBodyCustody } from './custody.js';
import { createFlights } from './renewal/flights.js';
import { createSpender } from './renewal/spend.js';
import { createKeeper, WRAP_KEEPER, type WrappingStore } from './session/keeper.js';

/**
 * Adds parts to those that later ones may use. Each factory's type names the ones that it needs, so
 * the compiler checks the order. A copy for each factory would cost a server a tenth of its time.
 */
function add<Parts extends object, More>(parts: Parts, more: More): asserts parts is Parts & More {
  Object.assign(parts, more);
}

/**
 * Keeps a user signed in on an axios instance: it attaches the access token, runs one refresh for
 * any number of refused requests, and replays them. It starts no request itself.
 *
 * @example
 * const auth = createAuthClient(api, { refresh: '/auth/refresh', store: createLocalStorageStore() });
 * await auth.setSession(await api.post('/auth/login', credentials, { skipAuth: true }));
 */
export function createAuthClient<Claims = JwtPayload, User = unknown>(
  instance: AxiosInstance,
  options: AuthClientOptions<User>,
): AuthClient<Claims, User> {
  DEV: check('instance', instance, INSTANCE);
  const settings = settingsOf(options, defaultOrigin(instance.defaults?.baseURL));
  const lifetime = new AbortController();
  const dispose = (): void => lifetime.abort();

  // Where the refresh token lives.
  const { host } = settings;
  const disposed = lifetime.signal;
  const parts = Object.assign(settings, { instance, disposed, version });
  const cookie = settings.httpOnly && createCookieCustody(parts);
  const custody = cookie ?? createBodyCustody(parts);
  add(parts, { custody });
  DEV: warnOfSharedKey(parts);

  // What is known of the session, kept in step with the store and the peers.
  const join = (options.peers as JoinablePeers | undefined)?.joinSession ?? joinTabs;
  const session = createSession(parts);
  add(parts, {
    session,
    joinPeers: (view: SessionView): PeerGroup => join(view, parts),
    edit: (edit: Edit): Promise<void> => changes.edit(edit),
  });
  const wrap = (parts.store as WrappingStore)[WRAP_KEEPER];
  add(parts, { keeper: wrap ? wrap(parts, createKeeper) : createKeeper(parts) });

  // The calls to the auth server.
  add(parts, {
    readTokens: createReplyReader(parts),
    tokenHeaders: createTokenHeaders(parts),
    isApi: createOriginTest(instance, settings.origins),
  });
  add(parts, { calls: createCalls(parts) });

  // How a live record changes, one client at a time.
  add(parts, { turns: cookie?.createTurns(parts) ?? createTurns(parts) });
  const changes: Changes = createChanges(parts);
  add(parts, { changes, backoff: createBackoff(session) });

  // How a refresh token is spent, and when.
  add(parts, createSpender(parts));
  add(parts, { flights: createFlights(parts) });
  add(parts, { freshness: createFreshness(parts) });
  const onDemand = createOnDemand(parts);
  if (!host.isPerRequest) startTimer(parts);
  if (host.repeatsLostRefresh) repeatLostRefreshes(parts);

  // How a session begins and ends.
  add(parts, { revokeSession: createRevocation(parts) });
  const login = createLogin(parts);
  if (cookie) checkCookieOnReturn(parts);

  // How a request gets its token, and is replayed.
  const bearers = createOwnBearers(session);
  add(parts, { bearers, pickup: createPickup(parts) });
  add(parts, { exchange: createExchange(parts), onDisplaced: dispose });
  const { link, attach } = linkInstances(parts);

  add(parts, {
    callsWith: (own: Partial<CallsParts>): Calls => createCalls({ ...parts, ...own }),
    exchangeWith: (own: Partial<ExchangeParts>): Exchange => createExchange({ ...parts, ...own }),
  });

  const client: AuthClient<unknown> & {
    [LINK]: Link;
    [PARTS]: (borrowersVersion: unknown) => Internals;
  } = {
    axios: instance,
    ...login,
    ...onDemand,
    peekAccessToken: () => bearers.handOut(session.state.record?.accessToken),
    getAccessToken: () => onDemand.getAccessToken().then(bearers.handOut),
    getState: () => session.snapshot,
    subscribe(listener) {
      DEV: check('listener', listener, FUNCTION);
      return subscribe(session, listener);
    },
    attach,
    dispose,
    [LINK]: link,
    [PARTS](borrowersVersion) {
      DEV: checkVersion('auth', borrowersVersion);
      return parts;
    },
  };
  // Claims are whatever the server wrote: the type is the app's word for them.
  return client as AuthClient<Claims, User>;
}
