/*
 * An API may refuse every token, as after a wrong scope. refusing-routes.ts does not help a job that
 * asks for each URL once, and providers meter their tokens.
 */
import { isBusyStatus } from '../endpoints/verdict.js';
import { safely } from '../platform/tasks.js';
import { countDown, pauseMs } from '../renewal/backoff.js';
import { isRefusal, type ExchangeParts } from './exchange.js';

const REPLACEMENTS_BEFORE_PAUSE = 3;

/** The refused tokens that one login has replaced since the API last took a token. */
interface Streak {
  id: string | undefined;
  count: number;
  pauseLeftMs?: () => number;
}

type PausingParts = Pick<ExchangeParts, 'session' | 'freshness' | 'host' | 'shouldRefresh'>;

/**
 * Gives an exchange parts that replace no refused token for a while, once several in a row have not
 * helped. Meanwhile each request is sent, and gets the API's own answer.
 */
export function pauseWhileRefused(parts: PausingParts): PausingParts {
  const { session, freshness, host, shouldRefresh } = parts;
  let streak: Streak | undefined;
  const current = (): Streak | undefined => (streak?.id === session.state.id ? streak : undefined);

  return {
    session,
    host: { ...host, mayWrite: () => host.mayWrite() && !current()?.pauseLeftMs?.() },

    freshness: {
      prepare: freshness.prepare,
      async replaceRefused() {
        const { id } = session.state;
        const before = current();
        const error = await freshness.replaceRefused();
        // Many requests wait for one token, and only the first of them counts it.
        if (!error && current() === before) {
          const count = (before?.count ?? 0) + 1;
          const pauseCount = count - REPLACEMENTS_BEFORE_PAUSE + 1;
          const pauseLeftMs = pauseCount > 0 ? countDown(pauseMs(pauseCount)) : undefined;
          streak = { id, count, pauseLeftMs };
        }
        return error;
      },
    },

    async shouldRefresh(response) {
      const { status } = response;
      const isRefused = (await safely(() => shouldRefresh?.(response))) ?? isRefusal(response);
      const wasJudged = status > 0 && !isBusyStatus(status);
      if (wasJudged && !isRefused) streak = undefined;
      return isRefused;
    },
  };
}
