import type { AxiosInstance } from 'axios';
import type { JwtPayload } from 'jwt-decode';
import { check, FUNCTION } from './platform/checks.js';
import { noop } from './platform/tasks.js';
import { defaultOrigin } from './platform/url.js';
import { createCalls } from './refresh/calls.js';
import { createFreshness } from './session/freshness.js';
import { createLogin } from './session/login.js';
import { createPause } from './session/pause.js';
import { createRevocation } from './session/revocation.js';
import { createSession } from './session/session.js';
import { createFlights } from './session/single-flight.js';
import { createSync } from './session/sync.js';
import { startTimer } from './session/timer.js';
import { INSTANCE, settingsOf } from './settings.js';
import { createLogoutMark } from './tabs/logout-mark.js';
import { createTabs } from './tabs/tabs.js';
import { intercept } from './transport/axios.js';
import { createExchange } from './transport/exchange.js';
import { LINK, type Link } from './transport/link.js';
import { createOriginTest } from './transport/origins.js';
import type { AuthClient, AuthClientOptions } from './types.js';

/**
 * Keeps a user signed in on an axios instance: it attaches the access token, runs one refresh for
 * any number of refused requests, and replays them. It starts no request itself.
 *
 * @example
 * const auth = createAuthClient(api, { refresh: '/auth/refresh', store: createLocalStorageStore() });
 * await auth.setSession(await api.post('/auth/login', credentials, { skipAuth: true }));
 */
export function createAuthClient<Claims = JwtPayload>(
  instance: AxiosInstance,
  options: AuthClientOptions,
): AuthClient<Claims> {
  check('instance', instance, INSTANCE);
  const settings = settingsOf(options, defaultOrigin(instance.defaults.baseURL));
  const { httpOnly, refresh, readOnly, origins } = settings;
  const lifetime = new AbortController();
  const disposed = lifetime.signal;

  const tabs = createTabs(settings, disposed);
  const mark = createLogoutMark(settings);
  const mayRestore = !!httpOnly && !!refresh && !readOnly && !mark.isSet();
  const session = createSession(settings, mayRestore, disposed);
  const sync = createSync(settings, session, tabs, mark, disposed);
  const calls = createCalls(instance, settings, createOriginTest(instance, origins));
  const parts = {
    settings,
    session,
    sync,
    calls,
    tabs,
    mark,
    pause: createPause(session),
    disposed,
  };
  const flights = createFlights(parts);
  const freshness = createFreshness(parts, flights);
  const exchange = createExchange(parts, freshness);
  const revocation = createRevocation(parts, flights);
  const { setSession, logout } = createLogin(parts, revocation);
  sync.onRemoteLogout = revocation.afterRemoteLogout;
  startTimer(parts, flights);

  const linkFor = (target: AxiosInstance): Link => ({
    exchange,
    isApi: createOriginTest(target, origins),
    judgesPaths: typeof origins === 'function',
    sessionId: () => session.id,
    sendsCookies: !!httpOnly,
  });

  const link = linkFor(instance);
  const detachers = new Set([intercept(instance, link, dispose)]);

  /** React's StrictMode runs an initialiser twice, and keeps the client that has given way. */
  function warningIfDisposed<Args extends unknown[], Result>(
    method: (...args: Args) => Result,
  ): (...args: Args) => Result {
    return (...args) => {
      if (disposed.aborted) {
        const message =
          'this client was disposed, or a later client has taken over its axios instance. Create one, outside any component.';
        settings.warn('disposed', message);
      }
      return method(...args);
    };
  }

  function dispose(): void {
    for (const detach of detachers) detach();
    lifetime.abort();
  }

  function attach(target: AxiosInstance): () => void {
    check('instance', target, INSTANCE);
    if (disposed.aborted || target === instance) return noop;
    const detach = intercept(target, linkFor(target));
    detachers.add(detach);
    return () => {
      detachers.delete(detach);
      detach();
    };
  }

  const client: AuthClient<unknown> & { [LINK]: Link } = {
    axios: instance,
    setSession: warningIfDisposed(setSession),
    restore: warningIfDisposed(freshness.restore),
    logout,
    getAccessToken: freshness.getAccessToken,
    refresh: freshness.refresh,
    getState: session.feed.get,
    subscribe(listener) {
      check('listener', listener, FUNCTION);
      return session.feed.subscribe(listener);
    },
    attach,
    dispose,
    [LINK]: link,
  };
  // Claims are whatever the server wrote: the type is the app's word for them.
  return client as AuthClient<Claims>;
}
