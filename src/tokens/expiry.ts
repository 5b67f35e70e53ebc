import { claimsOf } from './claims.js';
import { readEpoch } from './fields.js';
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
 * An `old` one has lain in the service worker since an earlier visit.
 */
export type Source = 'login' | 'renewal' | 'http' | 'old';

const WAIT_MARGIN_MS = 5000;
/** A JWT's two times are whole seconds. */
const ROUNDING_MS = 2000;
/** The shortest lifetime that is believed of a JWT whose times are in milliseconds. */
const MIN_MS_LIFETIME = 60_000;

/**
 * Some servers copy `iat` from the refresh token, so that the lifetime seems to grow. It then says
 * nothing of the server's time, and the known offset stands for as long as it makes sense.
 */
function isBackdated(iat: number, exp: number, before: Expiry): boolean {
  const { lifetimeMs: usualMs = Infinity, clockOffsetMs = 0 } = before;
  return exp - iat > usualMs + ROUNDING_MS && exp + clockOffsetMs - Date.now() > usualMs / 2;
}

/** Works out when a token that arrives now will expire. */
export function expiryOf(tokens: Tokens, source: Source, before: Expiry): Expiry {
  const now = Date.now();
  // Its access token may be long dead, so it counts as expired. Its refresh token gets the next.
  if (source === 'old') return { ...before, expiresAt: now };
  const claims = claimsOf(tokens.accessToken);
  const iat = readEpoch(claims?.iat);
  let exp = readEpoch(claims?.exp) ?? Infinity;
  // The issuer has added seconds to an `iat` in milliseconds, so an hour looks like 3.6 seconds.
  if (iat && iat === claims?.iat && exp - iat < MIN_MS_LIFETIME) exp = Infinity;
  const tellsTime = source === 'http' && iat && !isBackdated(iat, exp, before);
  const clockOffsetMs = tellsTime ? now - iat : before.clockOffsetMs;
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
