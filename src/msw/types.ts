import type { JwtPayload } from 'jwt-decode';
import type { DefaultBodyType, HttpResponseResolver, PathParams, RequestHandler } from 'msw';

// The entry exports none of these. They are aliases, so that an app's .d.ts files can inline them.

export type Claims = JwtPayload & Record<string, unknown>;

export type MockAuthServerOptions = {
  /** Where refreshes are sent, as an msw path. In Node, give an absolute URL. */
  refreshUrl: string;
  /** Where revocations are sent, if the app sends any. */
  revokeUrl?: string;
  /** How long an access token lasts, by `Date.now()`, so fake timers move it. Default: 900. */
  lifetimeSeconds?: number;
  /** Whether a refresh token is good only once. A second use ends its session. Default: `true`. */
  rotate?: boolean;
  /**
   * How long a session lasts from its `signIn()`. Its replies say what is left. Default: for ever.
   *
   * @example
   * createMockAuthServer({ refreshUrl, sessionSeconds: 8 * 3600 });
   */
  sessionSeconds?: number;
  /**
   * Whether replies hold an id token: `idToken`, or `id_token` for `oauth2`. Default: `false`.
   *
   * @example
   * createMockAuthServer({ refreshUrl, idToken: true });
   */
  idToken?: boolean;
  /**
   * `json`, the default, suits a `refresh` URL. `oauth2` suits `oauth2()`. With an object, even an
   * empty one, the mock finds its tokens wherever a request carries them, by any method.
   *
   * @example
   * createMockAuthServer({ refreshUrl, format: { reply: (data) => ({ code: 0, data }) } });
   */
  format?:
    | 'json'
    | 'oauth2'
    | {
        /** The answer to a good refresh: a body, or a `Response`. Default: its argument, as JSON. */
        reply?: (tokens: {
          /** Left out with `httpOnly: 'both'`. */
          accessToken?: string;
          /** Left out with `httpOnly`, or with `rotate: false`. */
          refreshToken?: string;
          /** In seconds. */
          expiresIn: number;
          /** With `sessionSeconds`. */
          refreshExpiresIn?: number;
          /** With the `idToken` option. */
          idToken?: string;
        }) => object | string | Promise<object | string>;
        /** What `protect` answers without a valid token. Default: a 401. */
        refuseAccess?: () => Response | Promise<Response>;
        /** The answer to a refresh whose token is dead or unknown. Default: a 401. */
        refuseRefresh?: () => Response | Promise<Response>;
      };
  /** Which tokens are in cookies. The mock holds those itself, on behalf of one browser. */
  httpOnly?: 'refresh' | 'both';
};

type WithClaims<Resolver extends (info: never) => unknown> = (
  info: Parameters<Resolver>[0] & {
    /** The claims of the request's access token. */
    claims: Claims;
  },
) => ReturnType<Resolver>;

export type MockAuthServer = {
  /** The refresh and revoke routes, for `setupServer` or `setupWorker`. */
  handlers: RequestHandler[];
  /** Guards one of your routes: 401 without a valid access token, else your resolver's answer. */
  protect: <
    Params extends PathParams<keyof Params> = PathParams,
    RequestBody extends DefaultBodyType = DefaultBodyType,
    ResponseBody extends DefaultBodyType = undefined,
  >(
    resolver: WithClaims<HttpResponseResolver<Params, RequestBody, ResponseBody>>,
  ) => HttpResponseResolver<Params, RequestBody, ResponseBody>;
  /**
   * Opens a session and gives its tokens, for `auth.setSession()`. With `httpOnly` it sets the
   * cookies too. `sub` defaults to `user`. An `iat` or `exp` applies to the first token only.
   */
  signIn: (claims?: object) => {
    accessToken: string;
    refreshToken: string;
    /** With `sessionSeconds`. */
    refreshExpiresIn?: number;
    /** With the `idToken` option. */
    idToken?: string;
    /** In its place, with the format `oauth2`. */
    id_token?: string;
  };
  /** Refuses every access token issued so far. A refresh still works. */
  expireAccessTokens: () => void;
  /** Ends every session so far: access and refresh tokens alike are refused. */
  revokeSessions: () => void;
  /**
   * Answers the next `times` refresh calls with a status or a network error, and spends no token.
   * By default that lasts until `reset()`. Each call replaces the last, so 0 times ends an outage.
   */
  failRefresh: (how: number | 'network', times?: number) => void;
  /** Keeps refresh calls waiting, until you call the function that it returns. */
  holdRefresh: () => () => void;
  /** How many refresh calls have arrived, including failed and held ones. */
  readonly refreshCount: number;
  /**
   * Forgets sessions, cookies, failures and the count. Calls that were held are refused. Each client
   * that it is given becomes a new visitor's, with no call and no `onSessionEnd`.
   *
   * @example
   * afterEach(() => mock.reset(auth));
   */
  reset: {
    (): void;
    (...clients: unknown[]): Promise<void>;
  };
};
