import { listen } from '../platform/browser.js';
import { within } from '../platform/tasks.js';
import { revokeError, type Credentials } from '../refresh/calls.js';
import type { SessionRecord } from '../tokens/record.js';
import type { Parts } from './parts.js';
import type { Flight, Flights } from './single-flight.js';

/** Tells the server of a logout, with the newest token there is. */
export interface Revocation {
  /** Takes the record that was ended. Resolves when the server has been told, or could not be. */
  afterLogout: (record: SessionRecord | undefined) => Promise<void>;
  /** The tab that logged out knew nothing of the tokens that this one was getting. */
  afterRemoteLogout: (news: SessionRecord) => void;
}

export function createRevocation(parts: Parts, flights: Flights): Revocation {
  const { settings, session, calls, tabs, mark } = parts;
  const { httpOnly, refreshTimeoutMs, report } = settings;
  const canRevoke = !!settings.revoke && !settings.readOnly;
  let claimed: Flight | undefined;

  /** The late answer to a call of the last user's would replace or clear the next user's cookie. */
  function abortAtLogin(call: AbortController | undefined): void {
    if (!httpOnly || session.record) return;
    listen(session.moved, 'abort', () => session.record && call?.abort());
  }

  /** As with a refresh, the call stays open for a while after its caller has been let go. */
  async function send(credentials: Credentials, onRevoked?: () => void): Promise<void> {
    const timeUp = new AbortController();
    abortAtLogin(timeUp);
    const call = calls.revoke(credentials, timeUp.signal);
    void call.then((error) => error ?? onRevoked?.());
    void within(2 * refreshTimeoutMs, call).then((done) => done || timeUp.abort());
    const error = (await within(refreshTimeoutMs, call)) ? await call : revokeError('timeout');
    if (error) report(error);
  }

  /** The tokens of a refresh that this tab had out when the revision was logged out. */
  async function lateTokens(revision: string | undefined): Promise<Credentials | undefined> {
    const flight = flights.last();
    // A logout can be told more than once.
    if (!flight || flight.revision !== revision || flight === claimed) return undefined;
    claimed = flight;
    return flight.landed;
  }

  function afterRemoteLogout({ revision }: SessionRecord): void {
    abortAtLogin(flights.last()?.call);
    if (canRevoke && !httpOnly) void lateTokens(revision).then((late) => late && send(late));
  }

  async function afterLogout(record: SessionRecord | undefined): Promise<void> {
    abortAtLogin(flights.last()?.call);
    if (!canRevoke) return;
    const { moved } = session;
    const late = await lateTokens(record?.revision);
    const newest = {
      accessToken: late?.accessToken ?? record?.accessToken,
      refreshToken: late?.refreshToken ?? record?.refreshToken,
    };
    if (!httpOnly) return send(newest);

    const release = await tabs.takeTurn(undefined, moved);
    const { latest } = session;
    // A login in any tab lifts the mark: the call would carry the new user's cookie.
    if (mark.isSet() && !session.record) {
      await send(newest, () => session.latest === latest && mark.set(false));
    }
    release();
  }

  return { afterLogout, afterRemoteLogout };
}
