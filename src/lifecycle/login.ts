import { authError, changedError } from '../errors.js';
import { fieldsOf, isPromise } from '../platform/guards.js';
import { safely } from '../platform/tasks.js';
import { blankRecord, endedRecord, withTokens } from '../record/record.js';
import type { Session } from '../session/session.js';
import type { Sync } from '../session/sync.js';
import type { Settings } from '../settings.js';
import { readText } from '../tokens/fields.js';
import { openReply } from '../tokens/reply.js';
import { MAX_TOKEN_LENGTH, readTokens, type Tokens } from '../tokens/tokens.js';
import type { AuthClient } from '../types.js';
import type { LogoutFlag } from './logout-flag.js';
import type { Revoke } from './revocation.js';

/** The ways in which the app begins and ends a session. */
export function createLogin(
  settings: Settings,
  session: Session,
  { commit, peek, ready, settled }: Sync,
  flag: LogoutFlag,
  revoke: Revoke,
): Pick<AuthClient<unknown>, 'setSession' | 'logout' | 'endSession'> {
  /** Numbers the calls, so that a login whose reply is slow to read cannot undo a later one. */
  let lastCalled = 0;
  let lastApplied = 0;
  let revoking: Promise<void> | undefined;

  /** `{ refreshToken }` with any other field is a reply whose access token was not found. */
  function loneRefreshToken(reply: unknown): Tokens | undefined {
    const refreshToken = readText(fieldsOf(reply).refreshToken);
    const fits = refreshToken && refreshToken.length <= MAX_TOKEN_LENGTH;
    const isAlone = fits && Object.keys(fieldsOf(reply)).length === 1;
    return isAlone && settings.refresh && !settings.httpOnly ? { refreshToken } : undefined;
  }

  return {
    async setSession(reply) {
      const number = ++lastCalled;
      const opened = openReply(reply);
      const tokens =
        loneRefreshToken(reply) ??
        readTokens(isPromise(opened) ? await opened : opened, settings, settings.readReply);
      const { complaint, isUnusable, failedWith } = tokens;
      // A login that has set an HttpOnly cookie needs no token in its reply.
      if (complaint && (isUnusable || failedWith || !settings.httpOnly)) {
        throw authError('ERR_NO_TOKEN', complaint);
      }
      if (lastApplied > number) throw changedError();

      lastApplied = number;
      flag.set(false);
      settings.emit?.({ type: 'login' });
      commit(withTokens(blankRecord(session.state.latest), tokens, 'login'), undefined, true);
      await settled();
    },

    async endSession() {
      const applied = lastApplied;
      const loading = ready();
      if (loading) await loading;
      const { record, latest, isRestoring } = session.state;
      // Bob may have logged in while the store was still reading Ann's session.
      if (applied !== lastApplied || (!record && !isRestoring)) return;
      flag.set(true);
      // Other tabs may know a restored session by other ids, so its end must sort after them all.
      const ended =
        record && !record.restored ? record : { ...blankRecord(latest), restored: true };
      const message = 'The session was ended by endSession(). Sign in again.';
      commit(endedRecord(ended, 'expired'), authError('ERR_SESSION_EXPIRED', message));
      await settled();
    },

    async logout() {
      lastApplied = ++lastCalled;
      const { record, latest, isLoading } = session.state;
      // The revocation of an HttpOnly cookie that is in flight does for this call too.
      if (revoking && !record && flag.isSet()) return revoking;
      // A server render, or a tab whose broadcast is still on its way, may have stored a newer token.
      const peeked = peek();
      const known = isPromise(peeked) ? record : peeked;

      flag.set(true);
      const { sessionId: endedId, generation = 0 } = known ?? {};
      const logout = { ...blankRecord(known ?? latest), endedId, generation };
      commit(endedRecord(logout, 'logout'), undefined, true);

      const ended = isPromise(peeked) ? await peeked : known;
      // The session ended before it had been read. After a new login, the app need not know.
      if (isLoading && ended && !session.state.record) {
        void safely(() => settings.onSessionEnd?.({ reason: 'logout' }));
      }
      // An HttpOnly cookie may be there whatever this tab knows of it.
      if (ended ?? settings.httpOnly) {
        const own: Promise<void> = revoke(ended).then(() => {
          if (revoking === own) revoking = undefined;
        });
        revoking = own;
      }
      await Promise.all([revoking, settled()]);
    },
  };
}
