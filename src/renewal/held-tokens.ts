import { keepNewest } from '../platform/bounded.js';
import type { Credentials } from '../tokens/tokens.js';

/** The tokens that this tab has had. A cache can show a response again after they were replaced. */
export interface HeldTokens {
  note(current: Credentials): void;
  forget(tokens: Credentials): void;
  wasReplaced(tokens: Credentials, current: Credentials): boolean;
}

const MAX_HELD_TOKENS = 1000;
const NAMES = ['accessToken', 'refreshToken'] as const;

export function createHeldTokens(): HeldTokens {
  const held = new Set<string | undefined>();
  let last: string | undefined;

  return {
    note({ accessToken, refreshToken }) {
      // A login or a refresh has brought it back, so this server repeats its tokens, as mocks do.
      if (accessToken && accessToken !== last && held.has(accessToken)) held.clear();
      last = accessToken;
      keepNewest(held.add(accessToken).add(refreshToken), MAX_HELD_TOKENS);
    },
    forget(tokens) {
      for (const name of NAMES) held.delete(tokens[name]);
    },
    wasReplaced: (tokens, current) =>
      NAMES.some(
        (name) => tokens[name] && tokens[name] !== current[name] && held.has(tokens[name]),
      ),
  };
}
