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

/** The client's options that have no meaning for a session in a sealed cookie. */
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
}

/** What `createServerAuth` returns. Its methods work unbound. */
export type ServerAuth<Claims = JwtPayload, User = unknown> = {
  /**
   * Refreshes if that is due, calls `respond` with this request's client and a request that has
   * the new cookie, and sets what has changed on the response. The client is read-only from then on.
   *
   * @example
   * handle(request, async (auth) => Response.json((await auth.axios.get('/me')).data));
   */
  handle: (
    request: Request,
    respond: (auth: AuthClient<Claims, User>, request: Request) => Response | Promise<Response>,
  ) => Promise<Response>;
  /**
   * A client on one request's cookies. It never refreshes where they cannot be written.
   *
   * @example
   * const auth = await clientFor(await cookies());
   */
  clientFor: (jar: ServerJar) => Promise<AuthClient<Claims, User>>;
  /**
   * The page's `refresh` route. It answers `{ accessToken, expiresIn, user }`, 401 if there is no
   * session, or 503 in an outage.
   *
   * @example
   * export const POST = serverAuth.refreshRoute;
   */
  refreshRoute: (request: Request) => Promise<Response>;
  /**
   * The page's `revoke` route. It revokes the session, deletes its cookie and answers 204.
   *
   * @example
   * export const POST = serverAuth.logoutRoute;
   */
  logoutRoute: (request: Request) => Promise<Response>;
};
