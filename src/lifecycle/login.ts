import type { Custody } from '../custody.js';
import { authError, changedError } from '../errors.js';
import type { Emit } from '../events.js';
import type { Host } from '../host.js';
import { fieldsOf, isPromise } from '../platform/guards.js';
import { safely } from '../platform/tasks.js';
import { warnIfDisposed, type WarnOnce } from '../platform/warnings.js';
import { blankRecord, endedRecord, withTokens } from '../record/record.js';
import type { Session } from '../session/session.js';
import type { Sync } from '../session/sync.js';
import { readText } from '../tokens/fields.js';
import { checkedUser } from '../tokens/mapping.js';
import type { ReadTokens } from '../tokens/reader.js';
import { openReply } from '../tokens/reply.js';
import { MAX_TOKEN_LENGTH, type Reading } from '../tokens/tokens.js';
import type { AuthClient, AuthClientOptions } from '../types.js';
import type { RevokeSession } from './revocation.js';
import type { ReplaceUser } from './user.js';

interface LoginParts extends Pick<AuthClientOptions, 'refresh' | 'readReply' | 'onSessionEnd'> {
  custody: Custody;
  host: Host;
  session: Session;
  sync: Sync;
  readTokens: ReadTokens;
  revokeSession: RevokeSession;
  replaceUser: ReplaceUser;
  emit?: Emit;
  warn: WarnOnce;
  disposed: AbortSignal;
}

/** The ways in which the app begins, edits and ends a session. */
export function createLogin(
  parts: LoginParts,
): Pick<AuthClient<unknown>, 'setSession' | 'setUser' | 'logout' | 'endSession'> {
  const { custody, host, session } = parts;
  const { commit, peek, ready, settled } = parts.sync;
  /** Numbers the calls, so that a login whose reply is slow to read cannot undo a later one. */
  let lastCalled = 0;
  let lastApplied = 0;
  let revoking: Promise<void> | undefined;

  /** `{ refreshToken }` with any other field is a reply whose access token was not found. */
  function loneRefreshToken(reply: unknown): Reading | undefined {
    const refreshToken = readText(fieldsOf(reply).refreshToken);
    const fits = refreshToken && refreshToken.length <= MAX_TOKEN_LENGTH;
    const isAlone = fits && Object.keys(fieldsOf(reply)).length === 1;
    return isAlone && parts.refresh && custody.holdsRefreshToken
      ? { tokens: { refreshToken } }
      : undefined;
  }

  return {
    async setSession(reply) {
      DEV: warnIfDisposed(parts);
      const number = ++lastCalled;
      const opened = openReply(reply);
      const { tokens, problem } =
        loneRefreshToken(reply) ??
        parts.readTokens(isPromise(opened) ? await opened : opened, parts.readReply);
      if (problem && !custody.excuses(problem)) throw authError('ERR_NO_TOKEN', problem.message);
      if (lastApplied > number) throw changedError();

      const record = withTokens(blankRecord(session.state.latest), tokens, 'login');
      host.onLogin?.(record);
      lastApplied = number;
      custody.setLoggedOut(false);
      parts.emit?.({ type: 'login' });
      commit(record, undefined, true);
      await settled();
    },

    async setUser(user) {
      const copy = checkedUser(user);
      const applied = lastApplied;
      const loading = ready();
      if (loading) await loading;
      if (applied !== lastApplied) throw changedError();
      await parts.replaceUser(copy);
    },

    async endSession() {
      const applied = lastApplied;
      const loading = ready();
      if (loading) await loading;
      const { record, latest, isRestoring } = session.state;
      // Bob may have logged in while the store was still reading Ann's session.
      if (applied !== lastApplied || (!record && !isRestoring)) return;
      custody.setLoggedOut(true);
      host.onEnd?.('expired');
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
      if (revoking && !record && custody.isLoggedOut()) return revoking;
      // A server render, or a tab whose broadcast is still on its way, may have stored a newer token.
      const peeked = peek();
      const known = isPromise(peeked) ? record : peeked;

      custody.setLoggedOut(true);
      host.onEnd?.('logout');
      const { sessionId: endedId, generation = 0 } = known ?? {};
      const logout = { ...blankRecord(known ?? latest), endedId, generation };
      commit(endedRecord(logout, 'logout'), undefined, true);

      const writing = settled();
      const ended = isPromise(peeked) ? await peeked : known;
      // The session ended before it had been read. After a new login, the app need not know.
      if (isLoading && ended && !session.state.record) {
        void safely(() => parts.onSessionEnd?.({ reason: 'logout' }));
      }
      // An HttpOnly cookie may be there whatever this tab knows of it.
      if (ended ?? !custody.holdsRefreshToken) {
        const own: Promise<void> = parts.revokeSession(ended).then(() => {
          if (revoking === own) revoking = undefined;
        });
        revoking = own;
      }
      await Promise.all([revoking, writing]);
    },
  };
}
