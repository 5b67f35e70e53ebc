import { authError } from '../errors.js';
import { isPromise } from '../platform/guards.js';
import { safely } from '../platform/tasks.js';
import { blankRecord, endedRecord, withTokens } from '../tokens/record.js';
import { openReply } from '../tokens/reply.js';
import { readTokens } from '../tokens/tokens.js';
import type { AuthClient } from '../types.js';
import type { Parts } from './parts.js';
import type { Revocation } from './revocation.js';
import { changedError } from './session.js';

/** The two things that the user does to a session. */
export function createLogin(
  { settings, session, sync, mark }: Parts,
  revocation: Revocation,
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
      const tokens = readTokens(isPromise(opened) ? await opened : opened, settings);
      const { complaint, isUnusable, failedWith } = tokens;
      if (complaint && (isUnusable || failedWith || !httpOnly)) {
        throw authError('ERR_NO_TOKEN', complaint);
      }
      if (applied > ticket) throw changedError();

      applied = ticket;
      mark.set(false);
      sync.commit(withTokens(blankRecord(session.latest), tokens, 'login'), { byUser: true });
      await sync.saved();
    },

    async logout() {
      applied = ++asked;
      // With HttpOnly cookies, the revocation that is under way does for this call too.
      if (revoking && !session.record && mark.isSet()) return revoking;
      const { record, latest, loading } = session;
      // A server render, or a tab that is not heard yet, may have stored a newer token.
      const peeked = sync.peek();
      const known = isPromise(peeked) ? record : peeked;

      mark.set(true);
      const { sessionId: endedId, generation = 0 } = known ?? {};
      const news = { ...blankRecord(known ?? latest), endedId, generation };
      sync.commit(endedRecord(news, 'logout'), { byUser: true });

      const ended = isPromise(peeked) ? await peeked : known;
      // The session had not been read when it ended. After a new login, that is no longer news.
      if (loading && ended && !session.record) {
        void safely(() => settings.onSessionEnd?.({ reason: 'logout' }));
      }
      // An HttpOnly cookie may be there whatever this tab knows of it.
      if (ended ?? httpOnly) {
        const own: Promise<void> = revocation.afterLogout(ended).then(() => {
          if (revoking === own) revoking = undefined;
        });
        revoking = own;
      }
      await Promise.all([revoking, sync.saved()]);
    },
  };
}
