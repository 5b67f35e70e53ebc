import { randomId } from '../platform/browser.js';
import { mockJwt } from './jwt.js';
import type { Claims } from './types.js';

export interface TokenPair {
  accessToken: string;
  refreshToken: string;
}

/** Everything that descends from one login. */
interface Session {
  claims: Claims;
  /** The newest. Any other refresh token of this session is spent. */
  refreshToken: string;
  ended: boolean;
}

/** What the mock server remembers of the tokens that it has issued. It knows no HTTP. */
export interface Sessions {
  open(claims: object): TokenPair;
  /** Gives nothing if the token is refused. A spent one ends its session too. */
  renew(refreshToken: string | undefined): TokenPair | undefined;
  /** Gives nothing unless the token is live. */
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
  // The size keeps ids apart in a test that has pinned `Math.random`.
  const newId = (): string => `${randomId()}-${accessTokens.size}`;

  function issue(session: Session, times: Pick<Claims, 'iat' | 'exp'> = {}): TokenPair {
    const now = Date.now();
    const { iat = Math.floor(now / 1000), exp = iat + lifetimeSeconds } = times;
    const claims = { ...session.claims, iat, exp };
    const accessToken = mockJwt(claims, newId());
    // It gets back what rounding `iat` took off, so that it lasts exactly its lifetime.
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
      const isLive = token && !token.session.ended && Date.now() < token.expiresAt;
      return isLive ? copyOf(token.claims) : undefined;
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
