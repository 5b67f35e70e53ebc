/*
 * What one request tells the later ones of this process. It is on `globalThis`, since Next.js loads
 * a copy of this module each for its proxy, its routes and its pages.
 */
import { keepNewest } from '../platform/bounded.js';

interface Notes {
  add(id: string): void;
  has(id: string | undefined): boolean;
}

function notesNamed(name: string, most: number): Notes {
  const key = Symbol.for(`axios-auth-client.${name}`);
  const ids = (): Set<unknown> => ((globalThis as Record<symbol, Set<unknown>>)[key] ??= new Set());
  return { add: (id) => keepNewest(ids().add(id), most), has: (id) => ids().has(id) };
}

/**
 * The API revokes an access token early. A Server Component gets the 401 and cannot refresh, while
 * the proxy before it sees a token with time left. Without this note, every load would fail until
 * the token expired.
 */
export const refusedRevisions = /* @__PURE__ */ notesNamed('refused', 10_000);

/** A request refreshes, the user logs out, and then its response sets the cookie again. */
export const endedSessions = /* @__PURE__ */ notesNamed('ended', 50_000);
