import { randomId } from '../platform/browser.js';
import type { Claims, MockAuthServerOptions } from './types.js';

/** `btoa` takes Latin-1 only, so the text goes through UTF-8 first. */
function base64Url(text: string): string {
  const bytes = Array.from(new TextEncoder().encode(text), (byte) => String.fromCharCode(byte));
  return btoa(bytes.join('')).replaceAll('+', '-').replaceAll('/', '_').replaceAll('=', '');
}

/** A JWT that decodes but does not verify. Its id stands in for the signature, to make it unique. */
function mockJwt(claims: object, id: string): string {
  const header = { alg: 'HS256', typ: 'JWT' };
  return [JSON.stringify(header), JSON.stringify(claims), id].map(base64Url).join('.');
}

export interface TokenPair {
  accessToken: string;
  refreshToken: string;
  /** These two are there only if the server's options ask for them. */
  idToken?: string;
  refreshExpiresIn?: number;
}

/** One login, through all its refreshes. */
interface Login {
  claims: Claims;
  /** The newest. Any other refresh token of this session is spent. */
  refreshToken: string;
  ended: boolean;
  expiresAt: number;
}

/** What the server knows of one access token. */
interface Access {
  session: Login;
  claims: Claims;
  expiresAt: number;
  refreshToken: string;
}

/** The tokens that the mock server has issued, apart from HTTP. */
export interface Sessions {
  open(claims: object): TokenPair;
  /** These two say whether it was issued, and not whether it is still good. */
  isAccessToken: (token: string | undefined) => boolean;
  isRefreshToken: (token: string | undefined) => boolean;
  /** The one that was issued with an access token. To spend either is to spend both. */
  refreshTokenOf(accessToken: string | undefined): string | undefined;
  /** Gives nothing if the token is refused. A spent one ends its session too. */
  renew(refreshToken: string | undefined): TokenPair | undefined;
  /** Gives nothing unless the token is valid. */
  claimsOf(accessToken: string | undefined): Claims | undefined;
  /** Ends the session that a token of either kind belongs to. */
  revoke(token: string | undefined): void;
  expireAccessTokens(): void;
  revokeAll(): void;
}

/** Claims are copied in and out, so that changing an object never changes a token. */
const copyOf = (claims: object): Claims => JSON.parse(JSON.stringify(claims)) as Claims;

const isLive = ({ ended, expiresAt }: Login): boolean => !ended && Date.now() < expiresAt;

export function createSessions({
  lifetimeSeconds,
  sessionSeconds = Infinity,
  rotate,
  idToken,
}: MockAuthServerOptions & { lifetimeSeconds: number }): Sessions {
  const refreshTokens = new Map<unknown, Login>();
  const accessTokens = new Map<unknown, Access>();
  // The count keeps ids unique in a test that mocks `Math.random`.
  const newId = (): string => `${randomId()}-${accessTokens.size}`;

  function issue(session: Login, times: Pick<Claims, 'iat' | 'exp'> = {}): TokenPair {
    const now = Date.now();
    const { iat = Math.floor(now / 1000), exp = iat + lifetimeSeconds } = times;
    const claims = { ...session.claims, iat, exp };
    const accessToken = mockJwt(claims, newId());
    // `iat` is rounded down. Adding those milliseconds back gives the token its exact lifetime.
    const expiresAt = exp * 1000 + (now % 1000);
    const { refreshToken } = session;
    accessTokens.set(accessToken, { session, claims, expiresAt, refreshToken });
    refreshTokens.set(refreshToken, session);
    return {
      accessToken,
      refreshToken,
      ...(idToken && { idToken: mockJwt(claims, `id-${newId()}`) }),
      ...(sessionSeconds < Infinity && {
        refreshExpiresIn: Math.ceil((session.expiresAt - now) / 1000),
      }),
    };
  }

  return {
    open(given) {
      const claims = { sub: 'user', ...copyOf(given) };
      const expiresAt = Date.now() + sessionSeconds * 1000;
      return issue({ claims, refreshToken: newId(), ended: false, expiresAt }, claims);
    },

    isAccessToken: (token) => accessTokens.has(token),
    isRefreshToken: (token) => refreshTokens.has(token),
    refreshTokenOf: (accessToken) => accessTokens.get(accessToken)?.refreshToken,

    renew(refreshToken) {
      const session = refreshTokens.get(refreshToken);
      if (session && session.refreshToken !== refreshToken) session.ended = true;
      if (!session || !isLive(session)) return undefined;
      if (rotate) session.refreshToken = newId();
      return issue(session);
    },

    claimsOf(accessToken) {
      const token = accessTokens.get(accessToken);
      const isValid = token && isLive(token.session) && Date.now() < token.expiresAt;
      return isValid ? copyOf(token.claims) : undefined;
    },

    revoke(token) {
      const session = refreshTokens.get(token) ?? accessTokens.get(token)?.session;
      if (session) session.ended = true;
    },

    expireAccessTokens() {
      for (const token of accessTokens.values()) token.expiresAt = -Infinity;
    },

    revokeAll() {
      for (const session of refreshTokens.values()) session.ended = true;
    },
  };
}
