import type { AxiosInstance } from 'axios';
import type { JwtPayload } from 'jwt-decode';
import { createCalls } from './endpoints/calls.js';
import { createHttpOnlyCookie, mayRestore } from './lifecycle/http-only.js';
import { createLogin } from './lifecycle/login.js';
import { createLogoutFlag } from './lifecycle/logout-flag.js';
import { createRevocation } from './lifecycle/revocation.js';
import type { JoinablePeers, JoinPeers } from './peers/port.js';
import { joinTabs } from './peers/tabs.js';
import { check, FUNCTION } from './platform/checks.js';
import { noop } from './platform/tasks.js';
import { defaultOrigin } from './platform/url.js';
import { createBackoff } from './renewal/backoff.js';
import { createFreshness } from './renewal/freshness.js';
import { createOnDemand } from './renewal/on-demand.js';
import { createPickup } from './renewal/pickup.js';
import { createFlights } from './renewal/single-flight.js';
import { createSpend } from './renewal/spend.js';
import { startTimer } from './renewal/timer.js';
import { createSession, subscribe } from './session/session.js';
import { createSync } from './session/sync.js';
import { INSTANCE, settingsOf } from './settings.js';
import { intercept } from './transport/axios.js';
import { createExchange } from './transport/exchange.js';
import { LINK, type Link } from './transport/link.js';
import { createOriginTest } from './transport/origins.js';
import { createOwnBearers } from './transport/own-bearer.js';
import type { AuthClient, AuthClientOptions } from './types.js';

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
  check('instance', instance, INSTANCE);
  const settings = settingsOf(options, defaultOrigin(instance.defaults.baseURL));
  const { httpOnly, origins } = settings;
  const lifetime = new AbortController();
  const disposed = lifetime.signal;

  const flag = createLogoutFlag(settings);
  const session = createSession(settings, mayRestore(settings, flag), disposed);
  const join = (options.peers as JoinablePeers | undefined)?.joinSession ?? joinTabs;
  const joinPeers: JoinPeers = (view) => join(view, settings, disposed);
  const sync = createSync(settings, session, joinPeers, flag.isSet, disposed);
  const { peers } = sync;
  const calls = createCalls(instance, settings, createOriginTest(instance, origins));
  const { canRefresh } = calls;
  const cookie = httpOnly && createHttpOnlyCookie(settings, session, peers, flag, calls.abortAll);

  const backoff = createBackoff(session);
  const spend = createSpend(session, sync, calls, (cookie ?? peers).takeTurn, flag.isSet);
  const flights = createFlights(settings, session, spend, sync, backoff, disposed);
  const freshness = createFreshness(settings, session, sync, canRefresh, flights);
  const { restore, getAccessToken, refresh } = createOnDemand(
    settings,
    session,
    sync,
    canRefresh,
    flights,
    freshness,
    backoff,
    flag.isSet,
  );
  startTimer(settings, session, canRefresh, flights, backoff, disposed);

  const revoke = createRevocation(settings, session, peers, calls, flights.bySession, cookie);
  const { setSession, logout, endSession } = createLogin(settings, session, sync, flag, revoke);

  const { handOut, recordOf } = createOwnBearers(session);
  const pickup = createPickup(settings, session, sync);
  const exchange = createExchange(settings, session, sync.ready, freshness, pickup, recordOf);
  const linkFor = (target: AxiosInstance): Link => ({
    exchange,
    isApi: createOriginTest(target, origins),
    judgesPaths: typeof origins === 'function',
    sessionId: () => session.state.id,
    sendsCookies: !!httpOnly,
  });
  const link = linkFor(instance);
  const detachers = new Set([intercept(instance, link, dispose)]);

  function dispose(): void {
    for (const detach of detachers) detach();
    lifetime.abort();
  }

  /** React's StrictMode runs an initialiser twice, and keeps the client that has given way. */
  function warnIfDisposed(): void {
    const message =
      'this client was disposed, or a later client has taken over its axios instance. Create one, outside any component.';
    if (disposed.aborted) settings.warn('disposed', message);
  }

  const client: AuthClient<unknown> & { [LINK]: Link } = {
    axios: instance,
    setSession(reply) {
      warnIfDisposed();
      return setSession(reply);
    },
    restore() {
      warnIfDisposed();
      return restore();
    },
    logout,
    endSession,
    peekAccessToken: () => handOut(session.state.record?.accessToken),
    getAccessToken: () => getAccessToken().then(handOut),
    refresh,
    getState: () => session.snapshot,
    subscribe(listener) {
      check('listener', listener, FUNCTION);
      return subscribe(session, listener);
    },
    attach(target) {
      check('instance', target, INSTANCE);
      if (disposed.aborted || target === instance) return noop;
      const detach = intercept(target, linkFor(target));
      detachers.add(detach);
      return () => {
        detachers.delete(detach);
        detach();
      };
    },
    dispose,
    [LINK]: link,
  };
  // Claims are whatever the server wrote: the type is the app's word for them.
  return client as AuthClient<Claims, User>;
}
