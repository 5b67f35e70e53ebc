import type { Calls } from '../endpoints/calls.js';
import type { RefreshReason } from '../endpoints/verdict.js';
import { authError, expiredError, type AuthError } from '../errors.js';
import type { SessionRecord } from '../record/format.js';
import { errorFor } from '../session/reducer.js';
import type { Session } from '../session/session.js';
import type { Sync } from '../session/sync.js';
import type { Settings } from '../settings.js';
import type { AuthClient } from '../types.js';
import type { Backoff } from './backoff.js';
import type { Freshness } from './freshness.js';
import type { Flights } from './single-flight.js';

/** The methods by which the app itself asks for a token or a refresh. */
export function createOnDemand(
  { httpOnly, sendsToken }: Settings,
  session: Session,
  { ready, pull, settled }: Sync,
  canRefresh: Calls['canRefresh'],
  flights: Flights,
  freshness: Freshness,
  backoff: Backoff,
  isLoggedOut: () => boolean,
): Pick<AuthClient<unknown>, 'restore' | 'getAccessToken' | 'refresh'> {
  async function join(reason: RefreshReason): Promise<AuthError | undefined> {
    return (await flights.join(reason, true))?.error;
  }

  /** Waits on behalf of the current session, and throws if that fails or the session is gone. */
  async function demand(
    wait: () => Promise<AuthError | undefined> | undefined,
  ): Promise<SessionRecord | undefined> {
    const { id } = session.state;
    const failure = await wait();
    const error = errorFor(session.state, id) ?? failure;
    if (error) throw error;
    return session.state.record;
  }

  return {
    async restore() {
      await (session.state.isLoading ? session.loaded : pull());
      if (freshness.lacksToken() && canRefresh(session.state.record)) await join('restore');
      return session.snapshot;
    },

    async getAccessToken() {
      const loading = ready();
      if (loading) await loading;
      const mustRestore = session.state.isRestoring && sendsToken;
      const record = await demand(() => (mustRestore ? join('restore') : freshness.prepare(true)));
      return record?.accessToken;
    },

    async refresh() {
      const loading = ready();
      if (loading) await loading;
      const { record, latest } = session.state;
      // Another tab's logout can be broadcast before its flag is seen.
      const mayHaveCookie = httpOnly && !isLoggedOut() && latest?.ended !== 'logout';
      if (!record && !mayHaveCookie) throw expiredError();
      if (!canRefresh(record)) {
        const message =
          'Nothing to refresh by: no refresh option, refresh token or writable store.';
        throw authError('ERR_REFRESH_FAILED', message);
      }
      backoff.end();
      if (!(await demand(() => join('requested')))) throw session.state.error ?? expiredError();
      await settled();
    },
  };
}
