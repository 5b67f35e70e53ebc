/*
 * What one request tells the later ones of this process. It is on `globalThis`, since Next.js loads
 * a copy of this module each for its proxy, its routes and its pages.
 */
import { REFUSAL_MS, type Refusals } from '../host.js';
import { keepNewest } from '../platform/bounded.js';

interface Notes {
  add(id: string): void;
  has(id: string | undefined): boolean;
}

interface RecentNotes<Value> {
  get(id: string | undefined): Value | undefined;
  set(id: string | undefined, value: Value): void;
}

function sharedAs<Kept>(name: string, create: () => Kept): () => Kept {
  const key = Symbol.for(`axios-auth-client.${name}`);
  return () => ((globalThis as Record<symbol, Kept>)[key] ??= create());
}

function notesNamed(name: string, most: number): Notes {
  const ids = sharedAs(name, () => new Set<unknown>());
  return { add: (id) => keepNewest(ids().add(id), most), has: (id) => ids().has(id) };
}

/** Each holds for as long as a refusal does. */
function recentNotesNamed<Value>(name: string, most: number): RecentNotes<Value> {
  const notes = sharedAs(name, () => new Map<unknown, [value: Value, at: number]>());
  const isRecent = (at = -Infinity): boolean => Math.abs(Date.now() - at) < REFUSAL_MS;
  return {
    get(id) {
      const [value, at] = notes().get(id) ?? [];
      return isRecent(at) ? value : undefined;
    },
    set(id, value) {
      for (const [oldest, [, at]] of notes()) {
        if (isRecent(at)) break;
        notes().delete(oldest);
      }
      notes().delete(id);
      keepNewest(notes().set(id, [value, Date.now()]), most);
    },
  };
}

/**
 * The API revokes an access token early. A Server Component gets the 401 and cannot refresh, while
 * the proxy before it sees a token with time left. Without this note, every load would fail until
 * the token expired.
 */
export const refusedTokens = /* @__PURE__ */ notesNamed('refused', 10_000);

/** The revision that a route first refused to such a render, by session and route. */
export const firstRefusals = /* @__PURE__ */ recentNotesNamed<string>('firstRefusals', 10_000);

/** Without this, a route that refuses every token would cost a refresh in each request. */
export const refusals = /* @__PURE__ */ recentNotesNamed<Refusals>('refusals', 10_000);

/** A request refreshes, the user logs out, and then its response sets the cookie again. */
export const endedSessions = /* @__PURE__ */ notesNamed('ended', 50_000);
