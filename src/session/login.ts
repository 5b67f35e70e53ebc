import { authError } from '../errors.js';
import { isPromise } from '../platform/guards.js';
import { safely } from '../platform/tasks.js';
import { blankRecord, endedRecord, withTokens } from '../tokens/record.js';
import { openReply } from '../tokens/reply.js';
import { complaintAbout, readTokens } from '../tokens/tokens.js';
import type { AuthClient } from '../types.js';
import type { Parts } from './parts.js';
import type { Revoke } from './revocation.js';
import { changedError } from './session.js';

/** The two things that the user does to a session. */
export function createLogin(
  { settings, session, sync, mark }: Parts,
  revoke: Revoke,
): Pick<AuthClient<unknown>, 'setSession' | 'logout'> {
  const { httpOnly } = settings;
  /** Numbers the calls, so that a login whose reply is slow to read cannot undo a later one. */
  let asked = 0;
  let applied = 0;
  let revoking: Promise<void> | undefined;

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
      sync.commit(withTokens(blankRecord(session.latest), tokens, 'login'), { byUser: true });
      await sync.saved();
    },

    async logout() {
      const { record, latest, loading } = session;
      // An HttpOnly cookie may be there whatever this tab knows of it.
      const mayHaveCookie = !!httpOnly && !(revoking && mark.isSet());
      applied = ++asked;
      mark.set(true);
      // It keeps the revision, which tells other tabs whether their refresh was of this session.
      const news = { ...blankRecord(latest), ...(record && { revision: record.revision }) };
      sync.commit(endedRecord(news, 'logout'), { byUser: true });

      const ended = loading ? await sync.firstRead : record;
      if (loading && ended) void safely(() => settings.onSessionEnd?.({ reason: 'logout' }));
      if (ended ?? mayHaveCookie) {
        const own: Promise<void> = revoke(ended).then(() => {
          if (revoking === own) revoking = undefined;
        });
        revoking = own;
      }
      await Promise.all([revoking, sync.saved()]);
    },
  };
}
