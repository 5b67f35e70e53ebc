import { authError, expiredError, type AuthError } from '../errors.js';
import type { RefreshReason } from '../events.js';
import { warnIfDisposed } from '../platform/warnings.js';
import type { SessionRecord } from '../record/format.js';
import { isOverdue } from '../record/record.js';
import { errorFor } from '../session/reducer.js';
import type { AuthClient } from '../types.js';
import type { RenewalParts } from './flights.js';
import type { Freshness } from './freshness.js';

/** The methods by which the app itself asks for a token or a refresh. */
export function createOnDemand(
  parts: RenewalParts & { freshness: Freshness },
): Pick<AuthClient<unknown>, 'restore' | 'getAccessToken' | 'peekIdToken' | 'refresh'> {
  const { custody, session, keeper, calls, flights, freshness, backoff } = parts;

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
      DEV: warnIfDisposed(parts);
      await (session.state.isLoading ? session.loaded : keeper.pull());
      const { record } = session.state;
      const reason = isOverdue(record) ? 'expired' : freshness.lacksToken() && 'restore';
      if (reason && calls.canRefresh(record)) await join(reason);
      return session.snapshot;
    },

    peekIdToken: () => session.state.record?.idToken,

    async getAccessToken() {
      const loading = keeper.ready();
      if (loading) await loading;
      const mustRestore = session.state.isRestoring && custody.holdsAccessToken;
      const record = await demand(() => (mustRestore ? join('restore') : freshness.prepare(true)));
      return record?.accessToken;
    },

    async refresh() {
      const loading = keeper.ready();
      if (loading) await loading;
      const { record, latest, storeError } = session.state;
      if (storeError) throw storeError;
      // Another tab's logout can be broadcast before its flag is seen.
      const mayRestore = custody.mayRestore() && latest?.ended !== 'logout';
      if (!record && !mayRestore) throw expiredError();
      if (!calls.canRefresh(record)) {
        const message =
          'Nothing to refresh by: no refresh option, refresh token or writable store.';
        throw authError('ERR_REFRESH_FAILED', message);
      }
      backoff.end();
      if (!(await demand(() => join('requested')))) throw session.state.error ?? expiredError();
      await keeper.lastWrite().outcome();
    },
  };
}
