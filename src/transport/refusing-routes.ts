import { REFUSAL_MS, type RefusalMemory, type Refusals } from '../host.js';
import { keepNewest } from '../platform/bounded.js';
import type { SessionRecord } from '../record/format.js';
import { credentialOf } from '../record/record.js';

const MAX_ROUTES = 100;

/** The routes that have refused a fresh token, and so would not be helped by another. */
export interface RefusingRoutes {
  has(route: string, sentWith: SessionRecord | undefined): boolean;
  /** The route refused the access token of `before`, and then that of `fresh` too. */
  add(route: string, before: SessionRecord | undefined, fresh: SessionRecord | undefined): void;
}

/** @param shared Where the other clients of a session remember theirs. */
export function createRefusingRoutes(shared?: RefusalMemory): RefusingRoutes {
  let own: Refusals | undefined;
  const recall = (record?: SessionRecord): Refusals | [] =>
    shared?.get(record?.sessionId) ?? own ?? [];
  return {
    has(route, sentWith) {
      const [refusedAt, credential] = recall(sentWith);
      const sinceMs = Date.now() - (refusedAt?.get(route) ?? -Infinity);
      return credential === credentialOf(sentWith) && Math.abs(sinceMs) < REFUSAL_MS;
    },

    add(route, before, fresh) {
      const [refusedAt = new Map<string, number>(), credential] = recall(fresh);
      // Routes A and B refuse every token. If B's refresh made us forget A, they would refresh in turn.
      if (![before, fresh].map(credentialOf).includes(credential)) refusedAt.clear();
      refusedAt.delete(route);
      keepNewest(refusedAt.set(route, Date.now()), MAX_ROUTES);
      own = [refusedAt, credentialOf(fresh)];
      shared?.set(fresh?.sessionId, own);
    },
  };
}
