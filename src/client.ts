import type { AxiosInstance } from 'axios';
import type { JwtPayload } from 'jwt-decode';
import { PARTS, type ClientParts } from './audience/parts.js';
import { warnOfSharedKey } from './audience/shared-key.js';
import { createCalls } from './endpoints/calls.js';
import { createTokenHeaders } from './endpoints/token-headers.js';
import { createBodyCustody } from './lifecycle/body-custody.js';
import { createCookieCustody } from './lifecycle/cookie-custody.js';
import { createLogin } from './lifecycle/login.js';
import { checkCookieOnReturn } from './lifecycle/page-cache.js';
import { createRevocation } from './lifecycle/revocation.js';
import { createReplaceUser } from './lifecycle/user.js';
import { INSTANCE } from './options.js';
import type { JoinablePeers, PeerGroup, SessionView } from './peers/port.js';
import { joinTabs } from './peers/tabs.js';
import { check, FUNCTION } from './platform/checks.js';
import { defaultOrigin } from './platform/url.js';
import { createBackoff } from './renewal/backoff.js';
import { createFreshness } from './renewal/freshness.js';
import { repeatLostRefreshes } from './renewal/lost-reply.js';
import { createOnDemand } from './renewal/on-demand.js';
import { createPickup } from './renewal/pickup.js';
import { createFlights } from './renewal/single-flight.js';
import { createSpend } from './renewal/spend.js';
import { startTimer } from './renewal/timer.js';
import { createSession, subscribe } from './session/session.js';
import { createSync } from './session/sync.js';
import { settingsOf } from './settings.js';
import { createReplyReader } from './tokens/reader.js';
import { createExchange } from './transport/exchange.js';
import { linkInstances } from './transport/instances.js';
import { createOriginTest } from './transport/origins.js';
import { LINK, type Link } from './transport/outgoing.js';
import { createOwnBearers } from './transport/own-bearer.js';
import type { AuthClient, AuthClientOptions } from './types.js';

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
  const settings = settingsOf(options, defaultOrigin(instance.defaults.baseURL));
  const lifetime = new AbortController();
  const dispose = (): void => lifetime.abort();

  // Where the refresh token lives.
  const parts = Object.assign(settings, { instance, disposed: lifetime.signal });
  add(parts, { custody: (settings.httpOnly ? createCookieCustody : createBodyCustody)(parts) });
  DEV: warnOfSharedKey(parts);

  // What is known of the session, kept in step with the store and the peers.
  const join = (options.peers as JoinablePeers | undefined)?.joinSession ?? joinTabs;
  const session = createSession(parts);
  add(parts, { session, joinPeers: (view: SessionView): PeerGroup => join(view, parts) });
  add(parts, { sync: createSync(parts) });

  // The calls to the auth server.
  add(parts, {
    readTokens: createReplyReader(parts),
    tokenHeaders: createTokenHeaders(parts),
    isApi: createOriginTest(instance, settings.origins),
  });
  add(parts, { calls: createCalls(parts) });

  // How a refresh token is spent once, and when.
  const turns = parts.custody.turnsOf({ session, calls: parts.calls, peers: parts.sync.peers });
  add(parts, { turns, backoff: createBackoff(session) });
  add(parts, { spend: createSpend(parts) });
  add(parts, { flights: createFlights(parts) });
  add(parts, { freshness: createFreshness(parts) });
  const onDemand = createOnDemand(parts);
  startTimer(parts);
  repeatLostRefreshes(parts);

  // How a session begins, changes and ends.
  add(parts, { revokeSession: createRevocation(parts), replaceUser: createReplaceUser(parts) });
  const login = createLogin(parts);
  checkCookieOnReturn(parts);

  // How a request gets its token, and is replayed.
  const bearers = createOwnBearers(session);
  add(parts, { bearers, pickup: createPickup(parts) });
  add(parts, { exchange: createExchange(parts), onDisplaced: dispose });
  const { link, attach } = linkInstances(parts);

  const client: AuthClient<unknown> & { [LINK]: Link; [PARTS]: () => ClientParts } = {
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
    [PARTS]: () => parts,
  };
  // Claims are whatever the server wrote: the type is the app's word for them.
  return client as AuthClient<Claims, User>;
}
