import { claimsOf } from './claims.js';
import { readEpoch } from './times.js';
import type { Tokens } from './tokens.js';

export interface Expiry {
  /** On this device's clock. Unknown for an opaque token with no lifetime. */
  expiresAt?: number;
  lifetimeMs?: number;
  /** This device's clock less the server's. */
  clockOffsetMs?: number;
}

/**
 * Where tokens came from. A `login` may hand over old ones. A `renewal` is the best there is to be
 * had. One that came through `http` was issued just now, so it also tells the server's time.
 */
export type Source = 'login' | 'renewal' | 'http';

const WAIT_MARGIN_MS = 5000;

/** Works out when a token that arrives now will expire. */
export function expiryOf(tokens: Tokens, source: Source, knownOffsetMs?: number): Expiry {
  const now = Date.now();
  const claims = claimsOf(tokens.accessToken);
  const exp = readEpoch(claims?.exp) ?? Infinity;
  const iat = readEpoch(claims?.iat);
  const clockOffsetMs = source === 'http' && iat ? now - iat : knownOffsetMs;
  const until = (moment: number): number => moment + (clockOffsetMs ?? 0) - now;

  let leftMs = until(Math.min(exp, tokens.expiresAt ?? Infinity));
  let lifetimeMs = source === 'login' && iat && exp < Infinity ? exp - iat : leftMs;
  if (tokens.lifetimeMs !== undefined) {
    // The shorter wins, as some servers put milliseconds in `expires_in`.
    const byJwt = iat ? exp - iat : until(exp) > 0 ? until(exp) : Infinity;
    leftMs = lifetimeMs = Math.min(tokens.lifetimeMs, byJwt);
  }

  // Refreshing a token that is born expired would only bring another.
  if (leftMs === Infinity || (leftMs <= 0 && source !== 'login')) return { clockOffsetMs };
  return { expiresAt: now + leftMs, lifetimeMs: Math.max(lifetimeMs, 0), clockOffsetMs };
}

/** From this moment a refresh starts in the background. */
export function refreshAt(
  { expiresAt = Infinity, lifetimeMs = 0 }: Expiry,
  aheadMs: number,
): number {
  return expiresAt - Math.min(aheadMs, lifetimeMs / 4);
}

/** From this moment requests wait for the refresh, as the token could expire on the way. */
export function waitAt({ expiresAt = Infinity, lifetimeMs = 0 }: Expiry): number {
  return expiresAt - Math.min(WAIT_MARGIN_MS, lifetimeMs / 10);
}
