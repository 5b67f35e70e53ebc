import { randomBytes, randomUUID } from 'node:crypto';
import { jwtVerify, SignJWT } from 'jose';

const ISSUER = 'https://auth.example.com';
const AUDIENCE = 'example-api';

export interface TokenPair {
  accessToken: string;
  refreshToken: string;
  expiresIn: number;
}

/** All the refresh tokens that descend from one login. Only the newest is good. */
interface Family {
  id: string;
  user: string;
  refreshToken: string;
  ended: boolean;
}

export interface Sessions {
  /** `reuses` counts refresh tokens that were presented after they had been spent. */
  readonly counts: { refreshes: number; reuses: number; revocations: number };
  open(user: string): Promise<TokenPair>;
  /** Spends a refresh token. One that was already spent ends its whole family. */
  rotate(refreshToken: unknown): Promise<TokenPair | undefined>;
  revoke(refreshToken: unknown): void;
  /** The user of a live access token. */
  verify(accessToken: string | undefined): Promise<string | undefined>;
  expireAccessTokens(): void;
  revokeAll(): void;
}

export function createSessions(accessTokenSeconds: number): Sessions {
  const secret = randomBytes(32);
  const families = new Map<unknown, Family>();
  const byRefreshToken = new Map<unknown, Family>();
  const counts = { refreshes: 0, reuses: 0, revocations: 0 };
  /** Access tokens of an earlier epoch are refused, so that a demo need not wait for expiry. */
  let epoch = 0;

  async function issue(family: Family): Promise<TokenPair> {
    const refreshToken = (family.refreshToken = randomBytes(24).toString('base64url'));
    byRefreshToken.set(refreshToken, family);
    const now = Date.now() / 1000;
    const accessToken = await new SignJWT({ sid: family.id, epoch })
      .setProtectedHeader({ alg: 'HS256' })
      .setIssuer(ISSUER)
      .setAudience(AUDIENCE)
      .setSubject(family.user)
      .setJti(randomUUID())
      .setIssuedAt(Math.floor(now))
      // Rounded up, so that the token is good for all of `expiresIn`.
      .setExpirationTime(Math.ceil(now + accessTokenSeconds))
      .sign(secret);
    return { accessToken, refreshToken, expiresIn: accessTokenSeconds };
  }

  return {
    counts,

    open(user) {
      const family = { id: randomUUID(), user, refreshToken: '', ended: false };
      families.set(family.id, family);
      return issue(family);
    },

    async rotate(refreshToken) {
      const family = byRefreshToken.get(refreshToken);
      if (family && family.refreshToken !== refreshToken) {
        counts.reuses++;
        family.ended = true;
      }
      if (!family || family.ended) return undefined;
      counts.refreshes++;
      return issue(family);
    },

    revoke(refreshToken) {
      const family = byRefreshToken.get(refreshToken);
      if (!family) return;
      counts.revocations++;
      family.ended = true;
    },

    async verify(accessToken = '') {
      const options = { issuer: ISSUER, audience: AUDIENCE, algorithms: ['HS256'] };
      const token = await jwtVerify(accessToken, secret, options).catch(() => undefined);
      const family = families.get(token?.payload.sid);
      return family && !family.ended && token?.payload.epoch === epoch ? family.user : undefined;
    },

    expireAccessTokens() {
      epoch++;
    },

    revokeAll() {
      for (const family of families.values()) family.ended = true;
    },
  };
}
