import type { AxiosInstance } from 'axios';
import { createBodyCustody } from './custody.js';
import { createCalls } from './endpoints/calls.js';
import { oauth2 } from './endpoints/oauth2.js';
import { createTokenHeaders } from './endpoints/token-headers.js';
import { INSTANCE } from './options.js';
import { listen } from './platform/browser.js';
import { check, checkOptions, FUNCTION, TEXT, type Rule } from './platform/checks.js';
import { defaultOrigin } from './platform/url.js';
import { createLazyToken } from './renewal/lazy-token.js';
import { settingsOf } from './settings.js';
import { createReplyReader } from './tokens/reader.js';
import { createExchange, type TokenSource } from './transport/exchange.js';
import { linkInstances } from './transport/instances.js';
import { createOriginTest } from './transport/origins.js';
import { LINK, type Link } from './transport/outgoing.js';
import { createOwnBearers } from './transport/own-bearer.js';
import { pauseWhileRefused } from './transport/refusing-api.js';
import { warnIfTaken, warnOfTakeover } from './transport/takeover.js';
import type { AuthClientOptions, SessionCall } from './types.js';

const SHARED = [
  'http',
  'origins',
  'headers',
  'shouldRefresh',
  'readReply',
  'onEvent',
  'onError',
] as const;

type ClientCredentials = {
  /** The token endpoint. */
  tokenUrl: string;
  clientId: string;
  /** Sent with `clientId` by HTTP Basic. */
  clientSecret: string;
  /** More fields for the call, such as `scope` or another `grant_type`, or a function that gives them. */
  params?: Parameters<typeof oauth2>[0]['params'];
  getToken?: never;
};

type OwnLogin = {
  /**
   * Logs in some other way, and returns a response, a parsed body or a token.
   *
   * @example
   * getToken: ({ http }) => http.post('/login', { apiKey })
   */
  getToken: (call: Pick<SessionCall, 'http' | 'signal'>) => unknown;
  tokenUrl?: never;
};

type ServiceOptions = (ClientCredentials | OwnLogin) &
  Pick<AuthClientOptions, (typeof SHARED)[number]>;

type ServiceClient = {
  /** The instance that was passed in. */
  readonly axios: AxiosInstance;
  /** The access token, fetched first if need be. */
  getAccessToken: () => Promise<string>;
  /** Removes the interceptors, and forgets the token. */
  dispose: () => void;
};

/** `settingsOf` and `oauth2` check the values that they are given. */
function checkServiceOptions(options: ServiceOptions): void {
  const any: Rule = [() => true, ''];
  const shared = Object.fromEntries(SHARED.map((name) => [name, any]));
  if (options?.getToken !== undefined) {
    return checkOptions(options, { getToken: FUNCTION, ...shared });
  }
  const required = { tokenUrl: TEXT, clientId: TEXT, clientSecret: TEXT };
  checkOptions(options, { ...required, params: any, getToken: FUNCTION, ...shared });
  for (const [name, rule] of Object.entries(required)) {
    check(`option "${name}"`, options[name as keyof typeof options], rule);
  }
}

function loginOf(options: ServiceOptions): (call: SessionCall) => unknown {
  const { getToken } = options;
  if (getToken) return ({ http, signal }) => getToken({ http, signal });
  const { tokenUrl, clientId, clientSecret, params } = options as ClientCredentials;
  // `oauth2` checks these now. A function is left out, or each call would run it twice.
  const fixed = typeof params === 'function' ? undefined : params;
  const { refresh } = oauth2({ tokenUrl, clientId, clientSecret, params: fixed });
  return async (call) => {
    const own = typeof params === 'function' ? await params() : params;
    // A call's params outrank the fields of a refresh, and `oauth2` makes text of each value.
    const fields = { ...own, grant_type: own?.grant_type ?? 'client_credentials' };
    return refresh({ ...call, params: fields as Record<string, string> });
  };
}

/**
 * Signs a service's own requests, with no user and no session. It gets a token when a request needs
 * one, by the client credentials grant or by `getToken`, and tries again after any failure.
 *
 * @example
 * createServiceClient(billingApi, { tokenUrl, clientId, clientSecret, params: { scope: 'billing' } });
 * await billingApi.get('/invoices');
 */
export function createServiceClient(
  instance: AxiosInstance,
  options: ServiceOptions,
): ServiceClient {
  check('instance', instance, INSTANCE);
  checkServiceOptions(options);
  const shared = Object.fromEntries(SHARED.map((name) => [name, options[name]]));
  const apiOrigin = defaultOrigin(instance.defaults?.baseURL);
  const settings = settingsOf({ ...shared, refresh: loginOf(options) }, apiOrigin);
  const lifetime = new AbortController();
  const dispose = (): void => lifetime.abort();
  const base = {
    ...settings,
    instance,
    custody: createBodyCustody(settings),
    disposed: lifetime.signal,
  };

  const wanted = { holdsAccessToken: true, holdsRefreshToken: false };
  const readTokens = createReplyReader({ ...base, custody: wanted });
  const tokenHeaders = createTokenHeaders(base);
  const isApi = createOriginTest(instance, settings.origins);
  const calls = createCalls({ ...base, isApi, readTokens, tokenHeaders, emit: undefined });
  const token = createLazyToken({
    ...base,
    fetchToken: (reason) =>
      new Promise((resolve) => {
        const call = (signal: AbortSignal): Promise<void> =>
          calls.refresh({}, signal, reason).then(resolve);
        void calls.run(call).then(() => resolve(undefined));
      }),
    failureText: 'The service got no token',
    advice: options.getToken
      ? 'Check getToken.'
      : 'Check tokenUrl, clientId, clientSecret and params.',
  });
  listen(base.disposed, 'abort', () => {
    token.close('its client was disposed');
    calls.abortAll();
  });

  const session: TokenSource['session'] = {
    get state() {
      return {
        id: 'service',
        record: token.record(),
        isRestoring: false,
        isRefreshing: token.isFetching(),
      };
    },
  };
  const bearers = createOwnBearers(session);
  const keeper = { ready: (): undefined => undefined };
  const exchange = createExchange({
    ...base,
    ...pauseWhileRefused({ ...base, session, freshness: token }),
    keeper,
    bearers,
    tokenHeaders,
  });
  const onDisplaced = (): void => {
    warnOfTakeover(instance);
    dispose();
  };
  warnIfTaken(instance);
  const { link } = linkInstances({ ...base, session, exchange, onDisplaced });

  const client: ServiceClient & { [LINK]: Link } = {
    axios: instance,
    async getAccessToken() {
      const error = await token.prepare(true);
      if (error) throw error;
      return bearers.handOut(token.record()?.accessToken) as string;
    },
    dispose,
    [LINK]: link,
  };
  return client;
}
