import { keepNewest } from '../platform/bounded.js';

const MARK_MS = 30_000;
const MAX_MARKS = 100;

/** The routes that have refused a fresh token, and so would not be helped by another. */
export interface RefusingRoutes {
  has(route: string, credential: string | undefined): boolean;
  /** The route refused `before`, and then `fresh` too. */
  add(route: string, before: string | undefined, fresh: string | undefined): void;
}

export function createRefusingRoutes(): RefusingRoutes {
  const markedAt = new Map<string, number>();
  let markedWith: string | undefined;
  return {
    has: (route, credential) =>
      credential === markedWith &&
      Math.abs(Date.now() - (markedAt.get(route) ?? -Infinity)) < MARK_MS,

    add(route, before, fresh) {
      // Marks outlive a refresh that was in vain, or two such routes would take turns at refreshing.
      if (markedWith !== before && markedWith !== fresh) markedAt.clear();
      markedWith = fresh;
      markedAt.delete(route);
      markedAt.set(route, Date.now());
      keepNewest(markedAt, MAX_MARKS);
    },
  };
}
