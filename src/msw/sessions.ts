import { randomId } from '../platform/browser.js';
import { mockJwt } from './jwt.js';
import type { Claims } from './types.js';

export interface TokenPair {
  accessToken: string;
  refreshToken: string;
}

/** One login, through all its refreshes. */
interface Session {
  claims: Claims;
  /** The newest. Any other refresh token of this session is spent. */
  refreshToken: string;
  ended: boolean;
}

/** The tokens that the mock server has issued, apart from HTTP. */
export interface Sessions {
  open(claims: object): TokenPair;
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

export function createSessions(lifetimeSeconds: number, rotate: boolean): Sessions {
  const refreshTokens = new Map<unknown, Session>();
  const accessTokens = new Map<unknown, { session: Session; claims: Claims; expiresAt: number }>();
  // The count keeps ids unique in a test that mocks `Math.random`.
  const newId = (): string => `${randomId()}-${accessTokens.size}`;

  function issue(session: Session, times: Pick<Claims, 'iat' | 'exp'> = {}): TokenPair {
    const now = Date.now();
    const { iat = Math.floor(now / 1000), exp = iat + lifetimeSeconds } = times;
    const claims = { ...session.claims, iat, exp };
    const accessToken = mockJwt(claims, newId());
    // `iat` is rounded down. Adding those milliseconds back gives the token its exact lifetime.
    accessTokens.set(accessToken, { session, claims, expiresAt: exp * 1000 + (now % 1000) });
    refreshTokens.set(session.refreshToken, session);
    return { accessToken, refreshToken: session.refreshToken };
  }

  return {
    open(given) {
      const claims = { sub: 'user', ...copyOf(given) };
      return issue({ claims, refreshToken: newId(), ended: false }, claims);
    },

    renew(refreshToken) {
      const session = refreshTokens.get(refreshToken);
      if (session && session.refreshToken !== refreshToken) session.ended = true;
      if (!session || session.ended) return undefined;
      if (rotate) session.refreshToken = newId();
      return issue(session);
    },

    claimsOf(accessToken) {
      const token = accessTokens.get(accessToken);
      const isValid = token && !token.session.ended && Date.now() < token.expiresAt;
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
