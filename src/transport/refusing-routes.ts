import { keepNewest } from '../platform/bounded.js';

const REMEMBER_MS = 30_000;
const MAX_ROUTES = 100;

/** The routes that have refused a fresh token, and so would not be helped by another. */
export interface RefusingRoutes {
  has(route: string, credential: string | undefined): boolean;
  /** The route refused `before`, and then `fresh` too. */
  add(route: string, before: string | undefined, fresh: string | undefined): void;
}

export function createRefusingRoutes(): RefusingRoutes {
  const refusedAt = new Map<string, number>();
  let lastRefused: string | undefined;
  return {
    has: (route, credential) =>
      credential === lastRefused &&
      Math.abs(Date.now() - (refusedAt.get(route) ?? -Infinity)) < REMEMBER_MS,

    add(route, before, fresh) {
      // Routes A and B refuse every token. If B's refresh made us forget A, they would refresh in turn.
      if (lastRefused !== before && lastRefused !== fresh) refusedAt.clear();
      lastRefused = fresh;
      refusedAt.delete(route);
      refusedAt.set(route, Date.now());
      keepNewest(refusedAt, MAX_ROUTES);
    },
  };
}
