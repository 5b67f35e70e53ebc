import type { Internals } from '../internals.js';
import { listen } from '../platform/browser.js';
import { createLazyToken, type LazyToken } from '../renewal/lazy-token.js';
import type { SessionState } from '../session/reducer.js';
import type { TokenSource } from '../transport/exchange.js';
import { createGrant } from './grant.js';

/** Shows the session as an audience's requests see it: with the audience's token for its own. */
export function followSession(
  parts: Internals,
  params: Record<string, string>,
  detached: AbortSignal,
): TokenSource {
  const { session, freshness } = parts;
  const names = Object.keys(params).join(', ');
  const open = (): LazyToken =>
    createLazyToken({
      ...parts,
      fetchToken: createGrant(parts, params),
      failureText: `The audience { ${names} } got no token`,
      advice: 'Check those params, and that the login asked for this API.',
    });

  // Each login has a token of its own, so nothing that one user's call brings can reach the next.
  let { id } = session.state;
  let token = open();
  function ofThisLogin(): LazyToken {
    if (id !== session.state.id && !detached.aborted) {
      token.close('its session is over');
      id = session.state.id;
      token = open();
    }
    return token;
  }
  listen(detached, 'abort', session.observe(ofThisLogin));
  listen(detached, 'abort', () => token.close('it was detached'));

  return {
    session: {
      get state(): SessionState {
        const { state } = session;
        const { accessToken, tokenType } = ofThisLogin().record() ?? {};
        return { ...state, record: state.record && { ...state.record, accessToken, tokenType } };
      },
    },

    // With no record there may still be a session behind a cookie, which the client must find first.
    freshness: {
      prepare(isReplayable) {
        const prepare = (): ReturnType<LazyToken['prepare']> =>
          session.state.record && ofThisLogin().prepare(isReplayable);
        if (session.state.record) return prepare();
        return freshness.prepare(isReplayable)?.then((error) => error ?? prepare());
      },
      replaceRefused: () => (session.state.record ? ofThisLogin() : freshness).replaceRefused(),
    },
  };
}
