import type { CreateAxiosDefaults } from 'axios';
import type { JwtPayload } from 'jwt-decode';
import type { CookieStoreOptions } from '../stores/cookie.js';
import type { CookieAttributes } from '../stores/cookie-jar.js';
import type { AuthClient, AuthClientOptions } from '../types.js';

// The entry exports no name for these. They are aliases, since an app's declaration file can spell
// out an alias, but not an interface.

export type ServerCookieAttributes = { httpOnly: true } & {
  [Name in keyof CookieAttributes]: CookieAttributes[Name];
};

/** One request's cookies, as from Next.js's `cookies()` or SvelteKit's `event.cookies`. */
export type ServerJar = {
  get(name: string): string | { value: string } | undefined;
  /** Leave it out where cookies cannot be written: that client never refreshes. */
  set?(name: string, value: string, attributes: ServerCookieAttributes): unknown;
};

/** Any store of strings by key. Each method may be async, and should throw if it fails. */
export type SessionStore = {
  /** Gives `undefined` or `null` if the key is not there. */
  get(key: string): unknown;
  set(key: string, value: string, ttlMs: number): unknown;
  delete(key: string): unknown;
};

/** The client's options that have no meaning for a session on a server. */
export type PageOption = 'store' | 'httpOnly' | 'autoRefresh' | 'sessionKey';

export interface ServerAuthOptions<User = unknown> extends Omit<
  AuthClientOptions<User>,
  PageOption
> {
  /** The defaults of each request's own axios instance. */
  axios: CreateAxiosDefaults;
  /** Random text of 32 characters or more. In a list, the first seals and any opens. */
  secret: string | readonly string[];
  /** The cookie store's options, less `jar`. The cookie is always HttpOnly. */
  cookie?: Omit<CookieStoreOptions, 'jar'>;
  /**
   * Where sessions are kept. The cookie then holds only an id, so no refresh depends on a response.
   * Default: each is sealed into its cookie.
   *
   * @example
   * sessions: new Keyv(new KeyvRedis(process.env.REDIS_URL)),
   */
  sessions?: SessionStore;
}

/** What `createServerAuth` returns. Its methods work unbound. */
export type ServerAuth<Claims = JwtPayload, User = unknown> = {
  /**
   * Refreshes if that is due, calls `respond` with this request's client and a request that has
   * the new cookie, and sets what has changed on the response. Without `sessions`, the client is
   * read-only from then on.
   *
   * @example
   * handle(request, async (auth) => Response.json((await auth.axios.get('/me')).data));
   */
  handle: (
    request: Request,
    respond: (auth: AuthClient<Claims, User>, request: Request) => Response | Promise<Response>,
  ) => Promise<Response>;
  /**
   * A client on one request's cookies. Without `sessions`, it never refreshes where they cannot be
   * written.
   *
   * @example
   * const auth = await clientFor(await cookies());
   */
  clientFor: (jar: ServerJar) => Promise<AuthClient<Claims, User>>;
  /**
   * The page's `refresh` route. It answers `{ accessToken, expiresIn, refreshExpiresIn, user }`, 401
   * if there is no session, or 503 in an outage.
   *
   * @example
   * export const POST = serverAuth.refreshRoute;
   */
  refreshRoute: (request: Request) => Promise<Response>;
  /**
   * The page's `revoke` route. It revokes the session, deletes its cookie and answers 204, or 503 if
   * the store has failed.
   *
   * @example
   * export const POST = serverAuth.logoutRoute;
   */
  logoutRoute: (request: Request) => Promise<Response>;
  /**
   * Sends the page's request on to `axios.baseURL` with the session's token, and streams the
   * response back, so that the page holds no token. `prefix` is taken off the path.
   *
   * @example
   * app.all('/api/*', (c) => serverAuth.forward(c.req.raw, { prefix: '/api' }));
   */
  forward: (request: Request, options: { prefix: string }) => Promise<Response>;
};
