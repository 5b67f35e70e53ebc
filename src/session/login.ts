import { authError } from '../errors.js';
import { isPromise } from '../platform/guards.js';
import { safely, within } from '../platform/tasks.js';
import { revokeError, type Credentials } from '../refresh/calls.js';
import { blankRecord, endedRecord, withTokens, type SessionRecord } from '../tokens/record.js';
import { openReply } from '../tokens/reply.js';
import { complaintAbout, readTokens } from '../tokens/tokens.js';
import type { AuthClient } from '../types.js';
import type { Parts } from './parts.js';
import { changedError } from './session.js';
import type { Flights } from './single-flight.js';

/** The two things that the user does to a session. */
export function createLogin(
  { settings, session, calls, tabs, mark }: Parts,
  flights: Flights,
): Pick<AuthClient<unknown>, 'setSession' | 'logout'> {
  const { httpOnly, refreshTimeoutMs, report } = settings;
  const canRevoke = !!settings.revoke && !settings.readOnly;
  /** Numbers the calls, so that a login whose reply is slow to read cannot undo a later one. */
  let asked = 0;
  let applied = 0;
  let revoking: Promise<void> | undefined;

  /** As with a refresh, the call stays open for a while after its caller has been let go. */
  async function revoke(
    credentials: Credentials | undefined,
    onRevoked?: () => void,
  ): Promise<void> {
    const timeUp = new AbortController();
    const call = calls.revoke(credentials, timeUp.signal);
    void call.then((error) => error ?? onRevoked?.());
    void within(2 * refreshTimeoutMs, call).then((done) => done || timeUp.abort());
    const error = (await within(refreshTimeoutMs, call)) ? await call : revokeError('timeout');
    if (error) report(error);
  }

  /** The tokens of a refresh that this tab had out when the revision was logged out. */
  async function lateTokens(revision: string | undefined): Promise<Credentials | undefined> {
    const flight = flights.last();
    return flight?.revision === revision ? flight?.landed : undefined;
  }

  async function revokeNewest(record: SessionRecord | undefined): Promise<void> {
    const { moved } = session;
    const late = await lateTokens(record?.revision);
    const newest = {
      accessToken: late?.accessToken ?? record?.accessToken,
      refreshToken: late?.refreshToken ?? record?.refreshToken,
    };
    if (!httpOnly) return revoke(newest);

    const release = await tabs.takeTurn(undefined, moved);
    // After a login in any tab, the call would carry the new user's cookie.
    if (session.moved === moved || !session.record) {
      const { latest } = session;
      if (mark.isSet()) await revoke(newest, () => session.latest === latest && mark.set(false));
    }
    release();
  }

  // The tab that logged out knew nothing of the tokens that this one was getting.
  session.onRemoteLogout = ({ revision }) => {
    if (httpOnly || !canRevoke) return;
    void lateTokens(revision).then((late) => late && revoke(late));
  };

  return {
    async setSession(reply) {
      const ticket = ++asked;
      const opened = openReply(reply);
      const tokens = readTokens(isPromise(opened) ? await opened : opened, httpOnly);
      const complaint = (tokens.refused !== undefined || !httpOnly) && complaintAbout(tokens);
      if (complaint) throw authError('ERR_NO_TOKEN', complaint);
      if (applied > ticket) throw changedError();

      applied = ticket;
      mark.set(false);
      session.commit(withTokens(blankRecord(session.latest), tokens, 'login'), { byUser: true });
      await session.saved();
    },

    async logout() {
      const { record, latest, loading, restoring } = session;
      const hasCookie = restoring || (mark.isSet() && !revoking);
      applied = ++asked;
      if (record || restoring) mark.set(true);
      // It keeps the revision, which tells other tabs whether their refresh was of this session.
      const news = { ...blankRecord(latest), ...(record && { revision: record.revision }) };
      session.commit(endedRecord(news, 'logout'), { byUser: true });

      let ended = record;
      if (loading) {
        ended = await session.firstRead;
        if (ended) void safely(() => settings.onSessionEnd?.({ reason: 'logout' }));
      }
      if (canRevoke && (ended ?? hasCookie)) {
        const own: Promise<void> = revokeNewest(ended).then(() => {
          if (revoking === own) revoking = undefined;
        });
        revoking = own;
      }
      await Promise.all([revoking, session.saved()]);
    },
  };
}
