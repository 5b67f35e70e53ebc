import type { AxiosInstance } from 'axios';
import type { JwtPayload } from 'jwt-decode';
import type { AuthError } from './errors.js';
import type { AuthEvent } from './events.js';

export type MaybePromise<T> = T | Promise<T>;

/** What the `refresh` and `revoke` functions are given. */
export interface SessionCall {
  accessToken?: string;
  refreshToken?: string;
  /** An axios instance with your base URL, adapter and headers, but no interceptors or token. */
  http: AxiosInstance;
  /** Aborts after twice `refreshTimeoutMs`. `http` already follows it. */
  signal: AbortSignal;
  /**
   * Given only for `attachAudience`: the fields that ask for that API's token. Send them along.
   *
   * @example
   * refresh: ({ http, refreshToken, params }) => http.post('/renew', { refreshToken, ...params })
   */
  params?: Record<string, string>;
}

/** A response as the hooks see it, whether axios or fetch got it. */
export interface ResponseView {
  /** 0 for a network failure. */
  status: number;
  /** In upper case. */
  method: string;
  url: string;
  headers: { get(name: string): string | null };
  /** Parses a copy of the body. Resolves to `undefined` if it is neither JSON nor a form. */
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- as the platform's `json()` gives
  json(): Promise<any>;
}

/**
 * The servers that may hold the same refresh token. It is opaque.
 *
 * @example
 * const peers: Peers = createServerPeers({ redis }); // from axios-auth-client/server
 */
export interface Peers {
  readonly [Symbol.toStringTag]: 'Peers';
}

/**
 * A key that tokens are bound to (RFC 9449). It is opaque but for `getKeyPair`.
 *
 * @example
 * const dpop: Dpop = createDpop(); // from axios-auth-client/dpop
 */
export interface Dpop {
  /**
   * The key pair, for the login's code exchange.
   *
   * @example
   * const DPoP = oauth.DPoP(client, await dpop.getKeyPair());
   */
  getKeyPair: () => Promise<{ privateKey: CryptoKey; publicKey: CryptoKey }>;
}

/** The options of `createAuthClient`. */
export interface AuthClientOptions<User = unknown> {
  /**
   * Gets new tokens. A URL is sent `POST { refreshToken }` as JSON. A function returns a response,
   * a parsed body or a token. Leave it out where only the server renews tokens.
   */
  refresh?: string | ((call: SessionCall) => unknown);
  /** Called by `logout()`, in the same two forms. A URL gets the access token's headers too. */
  revoke?: string | ((call: SessionCall) => unknown);
  /**
   * The instance whose defaults `call.http` gets, in place of the wrapped one's.
   *
   * @example
   * createAuthClient(api, { ...oauth2({ tokenUrl, clientId }), http: axios.create() });
   */
  http?: AxiosInstance;
  /** Where the session is kept. Default: `createMemoryStore()`. */
  store?: TokenStore;
  /** Which tokens the server keeps in HttpOnly cookies. */
  httpOnly?: 'refresh' | 'both';
  /** Who gets the token. Default: the origin of the instance's `baseURL`, else of the page. */
  origins?: readonly string[] | ((url: URL) => boolean);
  /** Builds the headers of each attempt. Default: `Authorization: Bearer <accessToken>`. */
  headers?: (request: {
    accessToken?: string;
    method: string;
    url: string;
  }) => MaybePromise<Record<string, string>>;
  /**
   * Says whether a response refuses the token. It sees 2xx responses too.
   * Default: status 401, unless it asks for step-up (RFC 9470).
   */
  shouldRefresh?: (response: ResponseView) => MaybePromise<boolean>;
  /** Overrules the verdict on a failed refresh. `undefined` keeps the default. */
  shouldEndSession?: (failure: {
    response?: ResponseView;
    error?: unknown;
  }) => MaybePromise<boolean | undefined>;
  /** Picks up tokens that the server sends along with ordinary responses. */
  tokensFromResponse?: (response: ResponseView) => unknown;
  /**
   * Maps the parsed body of a login's or a refresh's 2xx reply. What it leaves out is read in the
   * default way, and `undefined` leaves out everything. It must not be async.
   *
   * @example
   * readReply: ({ data }) => ({ accessToken: data.ticket, user: data.profile })
   */
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- the app knows its server's body
  readReply?: (body: any) =>
    | {
        accessToken?: string;
        refreshToken?: string;
        expiresIn?: number | string;
        expiresAt?: number | string | Date;
        user?: User;
        /**
         * Kept for `peekIdToken()`. It is never read in the default way.
         *
         * @example
         * readReply: (body) => ({ idToken: body.id_token })
         */
        idToken?: string;
        /**
         * The seconds until the session itself expires, or 0 for never.
         *
         * @example
         * readReply: (body) => ({ sessionExpiresIn: body.session_ttl })
         */
        sessionExpiresIn?: number | string;
      }
    | undefined;
  /**
   * Refreshes on a timer too. With `'active'`, only if a pointer or a key has been used in the page
   * since the token came: no click waits, and an unattended session still times out. Default: `false`.
   *
   * @example
   * createAuthClient(api, { refresh, autoRefresh: 'active' });
   */
  autoRefresh?: boolean | 'active';
  /** How long before expiry to refresh. Default: 30,000; a quarter of the lifetime at most. */
  refreshAheadMs?: number;
  /** How long a caller waits for each refresh, revocation or store. Default: 15,000. */
  refreshTimeoutMs?: number;
  /** Tells apart two `httpOnly` sessions of one site. Default: the API's origin. */
  sessionKey?: string;
  /** Called once per session and tab, when the server refuses it or the user logs out. */
  onSessionEnd?: (end: { reason: 'expired' | 'logout'; error?: AuthError }) => void;
  /** Gets failures that no caller is waiting for: a background refresh, a store, a revocation. */
  onError?: (error: AuthError) => void;
  /**
   * What the client does and why, for a log or a bug report. It holds no token and no query string.
   *
   * @example
   * onEvent: console.debug
   */
  onEvent?: (event: AuthEvent) => void;
  /**
   * On a server: lets all the clients that hold one refresh token spend it once.
   *
   * @example
   * createAuthClient(api, { refresh, store: createCookieStore({ jar }), peers: createServerPeers() });
   */
  peers?: Peers;
  /**
   * Sends a proof of possession with each token (RFC 9449).
   *
   * @example
   * createAuthClient(api, { ...oauth2({ tokenUrl, clientId }), dpop: createDpop() });
   */
  dpop?: Dpop;
}

/** A snapshot of the session, for the UI. It holds no token. */
export interface AuthState<Claims = JwtPayload, User = unknown> {
  /** `loading` until an async store has been read, or an HttpOnly cookie has been tried. */
  status: 'loading' | 'authenticated' | 'anonymous';
  isRefreshing: boolean;
  /** The access token's claims: decoded, not verified. */
  claims?: Claims;
  /** When the access token expires, in epoch milliseconds on this device's clock. */
  expiresAt?: number;
  /**
   * When the server said that the session will expire, on the same clock. It ends nothing by itself:
   * once it has passed, `restore()` and `autoRefresh` ask the server.
   *
   * @example
   * const minutesLeft = state.sessionExpiresAt && (state.sessionExpiresAt - Date.now()) / 60_000;
   */
  sessionExpiresAt?: number;
  /**
   * While `anonymous`: what ended this tab's last session. A new visitor has none. It survives a
   * page load, and goes at the next login.
   *
   * @example
   * if (state.endedBy === 'expired') show('Your session has expired.');
   */
  endedBy?: 'logout' | 'expired';
  /**
   * Changes with each login, and with no refresh.
   *
   * @example
   * <Account key={state.sessionId} />
   */
  sessionId?: string;
  /**
   * What `readReply` or `setUser` gave as the user: JSON of 16 KB at most. It is stored and shared with the
   * session, and a reply without one keeps it.
   *
   * @example
   * auth.subscribe(({ user }) => showName(user?.name));
   */
  user?: User;
  /** Why the last refresh failed. Gone after a success, a login or a logout. */
  error?: AuthError;
}

/** What `createAuthClient` returns. Its methods work unbound. */
export interface AuthClient<Claims = JwtPayload, User = unknown> {
  /** The instance that was passed in. */
  readonly axios: AxiosInstance;
  /**
   * Starts a session from a login's reply: an axios or fetch response, a parsed body or a token.
   * With `httpOnly` it needs no token. Given `{ refreshToken }` alone, the first request refreshes.
   * Rejects with `ERR_NO_TOKEN` if it finds none, and on a server, with `ERR_STORE_FAILED` if it
   * cannot be stored.
   */
  setSession: (reply?: unknown) => Promise<void>;
  /**
   * Replaces `state.user`, in the store and in every tab, with no call to the server. It rejects with
   * a `TypeError` unless it is given JSON of 16 KB at most, and with `ERR_SESSION_CHANGED` if the
   * session has ended or was replaced.
   *
   * @example
   * await auth.setUser((await api.patch('/me', { name })).data);
   */
  setUser(this: void, user: User | undefined): Promise<void>;
  /** Tries to settle a `loading` status. Never rejects. */
  restore: () => Promise<AuthState<Claims, User>>;
  /** The access token, refreshed first if need be. `undefined` when signed out. */
  getAccessToken: () => Promise<string | undefined>;
  /**
   * The access token as it is, at once and with no refresh. It may have expired.
   *
   * @example
   * uploader.headers = () => ({ Authorization: `Bearer ${auth.peekAccessToken()}` });
   */
  peekAccessToken: () => string | undefined;
  /**
   * The last id token that `readReply` gave, for the provider's logout. Read it before `logout()`.
   *
   * @example
   * const hint = auth.peekIdToken();
   */
  peekIdToken: () => string | undefined;
  /** Refreshes now, or joins the refresh in flight. */
  refresh: () => Promise<void>;
  /** Signs out at once, and resolves when the revocation has settled. Never rejects. */
  logout: () => Promise<void>;
  /**
   * For when the API says that the session is over: ends it as `expired`, in every tab, with no
   * revocation. Never rejects.
   *
   * @example
   * socket.on('kicked', auth.endSession);
   */
  endSession: () => Promise<void>;
  /** The same object until something changes. */
  getState: () => AuthState<Claims, User>;
  /** Calls the listener at once and on each change. Returns the way to stop. */
  subscribe: (listener: (state: AuthState<Claims, User>) => void) => () => void;
  /** Puts another instance, with its own default origin, on this session. Returns the undo. */
  attach: (instance: AxiosInstance) => () => void;
  /** Removes interceptors, timers and listeners. What is stored stays. */
  dispose: () => void;
}

/** What `attachAudience` returns. The entry exports no name for it, so it is an alias. */
export type Audience = {
  /**
   * This API's access token, fetched first if need be. `undefined` when signed out.
   *
   * @example
   * const token = await files.getAccessToken();
   */
  getAccessToken: () => Promise<string | undefined>;
  /**
   * Takes the instance off the session, and forgets the token.
   *
   * @example
   * onUnmounted(files.detach);
   */
  detach: () => void;
};

/** The record that a store keeps. Treat it as opaque: it survives JSON. */
export interface StoredSession {
  readonly version: number;
}

/** Keeps one record. Each method may be sync or async, and may throw. */
export interface TokenStore {
  get(): MaybePromise<StoredSession | null>;
  set(session: StoredSession): MaybePromise<void>;
  clear(): MaybePromise<void>;
  /** Tabs whose stores give the same key share the session. */
  readonly sharedKey?: string;
}

declare module 'axios' {
  interface AxiosRequestConfig {
    /** No token, no waiting and no refresh: for a login, or a public route. */
    skipAuth?: boolean;
    /** The token as it is, with no waiting and no refresh. */
    skipAuthRefresh?: boolean;
  }
}
