import { listen } from '../platform/browser.js';
import { within } from '../platform/tasks.js';
import { revokeError } from '../refresh/failure.js';
import type { SessionRecord } from '../tokens/record.js';
import type { Credentials } from '../tokens/tokens.js';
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
  function abortAtLogin(open: AbortController[]): void {
    if (!httpOnly || session.record) return;
    listen(session.moved, 'abort', () => session.record && open.forEach((call) => call.abort()));
  }

  /** As with a refresh, the call stays open for a while after its caller has been let go. */
  async function send(credentials: Credentials, onRevoked?: () => void): Promise<void> {
    const timeUp = new AbortController();
    abortAtLogin([timeUp]);
    const call = calls.revoke(credentials, timeUp.signal);
    void call.then((error) => error ?? onRevoked?.());
    void within(2 * refreshTimeoutMs, call).then((done) => done || timeUp.abort());
    const error = (await within(refreshTimeoutMs, call)) ? await call : revokeError('timeout');
    if (error) report(error);
  }

  /** What this tab's refreshes have brought, or are about to, beyond the generation logged out. */
  async function laterTokens(
    flight: Flight | undefined,
    generation = 0,
  ): Promise<Credentials | undefined> {
    const spent = flight?.record?.generation ?? 0;
    // A logout can be told more than once.
    if (!flight || spent < generation || flight === claimed) return undefined;
    claimed = flight;
    return (await flight.landed) ?? (spent > generation ? flight.record : undefined);
  }

  function afterRemoteLogout({ endedId, generation }: SessionRecord): void {
    abortAtLogin(flights.openCalls());
    if (!canRevoke || httpOnly) return;
    void laterTokens(flights.lastOf(endedId), generation).then((later) => later && send(later));
  }

  async function afterLogout(record: SessionRecord | undefined): Promise<void> {
    abortAtLogin(flights.openCalls());
    if (!canRevoke) return;
    const { moved } = session;
    const late = await laterTokens(flights.lastOf(record?.sessionId), record?.generation);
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
