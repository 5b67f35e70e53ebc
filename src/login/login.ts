import { authError, changedError } from '../errors.js';
import { check } from '../platform/checks.js';
import { fieldsOf, isPromise, isString } from '../platform/guards.js';
import { safely } from '../platform/tasks.js';
import { warnIfDisposed } from '../platform/warnings.js';
import type { SessionRecord } from '../record/format.js';
import { blankRecord, endedRecord, withTokens } from '../record/record.js';
import type { RenewalParts } from '../renewal/flights.js';
import { readText } from '../tokens/fields.js';
import { checkedUser } from '../tokens/mapping.js';
import type { ReadTokens } from '../tokens/reader.js';
import { openReply } from '../tokens/reply.js';
import { MAX_TOKEN_LENGTH, type Reading } from '../tokens/tokens.js';
import type { AuthClient } from '../types.js';
import type { RevokeSession } from './revocation.js';

interface LoginParts extends RenewalParts {
  readTokens: ReadTokens;
  revokeSession: RevokeSession;
}

/** The ways in which the app begins, edits and ends a session. */
export function createLogin(
  parts: LoginParts,
): Pick<AuthClient<unknown>, 'setSession' | 'setUser' | 'logout' | 'endSession'> {
  const { custody, host, session, revokeSession } = parts;
  const { commit, peek, ready, keeping } = parts.keeper;
  /** Numbers the calls, so that a login whose reply is slow to read cannot undo a later one. */
  let lastCalled = 0;
  let lastApplied = 0;
  /** The same for edits of the user, which may have to start over. */
  let lastEditCalled = 0;
  let lastEditApplied = 0;
  let revoking: Promise<SessionRecord | undefined> | undefined;

  /** Beside any other field that is not blank, it is in a reply whose access token was not found. */
  function loneRefreshToken(reply: unknown): Reading | undefined {
    const refreshToken = readText(fieldsOf(reply).refreshToken);
    const fits = refreshToken && refreshToken.length <= MAX_TOKEN_LENGTH;
    const isFilled = (value: unknown): unknown =>
      isString(value) ? readText(value) : value != null;
    const isAlone = fits && Object.values(fieldsOf(reply)).filter(isFilled).length === 1;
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
      await commit(record, { byUser: true }).confirm();
    },

    async setUser(user) {
      const copy = checkedUser(user);
      const number = ++lastEditCalled;
      const applied = lastApplied;
      const loading = ready();
      if (loading) await loading;
      if (applied === lastApplied && session.state.isRestoring) {
        const failure = await parts.flights.join('restore', true);
        if (failure) throw failure.error;
        if (!session.state.wasRestored) throw changedError();
      }
      if (applied !== lastApplied) throw changedError();
      // The record keeps its revision, since that names the lock of a token which is still unspent.
      await parts.changes.edit((record) => {
        if (lastEditApplied > number) return undefined;
        const updatedAt = Math.max(Date.now(), record.updatedAt + 1);
        const next = { ...record, user: copy, updatedAt };
        check('user', next, [() => host.hasRoomFor?.(next) ?? true, 'small enough for the cookie']);
        lastEditApplied = number;
        return next;
      });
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
      const error = authError('ERR_SESSION_EXPIRED', message);
      await commit(endedRecord(ended, 'expired'), { error }).outcome();
    },

    async logout() {
      lastApplied = ++lastCalled;
      const { record, latest, isLoading } = session.state;
      // The revocation of an HttpOnly cookie that is in flight does for this call too.
      if (revoking && !record && custody.isLoggedOut()) return void (await revoking);
      // A server render, or a tab whose broadcast is still on its way, may have stored a newer token.
      const peeked = peek();
      const known = isPromise(peeked) ? record : peeked;

      custody.setLoggedOut(true);
      host.onEnd?.('logout');
      const { sessionId: endedId, generation = 0 } = known ?? {};
      const logout = { ...blankRecord(known ?? latest), endedId, generation };
      const clearing = commit(endedRecord(logout, 'logout'), { byUser: true }).outcome();

      const ended = isPromise(peeked) ? await peeked : known;
      // The session ended before it had been read. After a new login, the app need not know.
      if (isLoading && ended && !session.state.record) {
        void safely(() => parts.onSessionEnd?.({ reason: 'logout' }));
      }
      // An HttpOnly cookie may be there whatever this tab knows of it.
      if (ended ?? !custody.holdsRefreshToken) {
        const own = (revoking = revokeSession(ended));
        void own.then(() => revoking === own && (revoking = undefined));
      }
      const [revoked] = await Promise.all([revoking, clearing]);
      await keeping.revokeDeleted?.(revoked, revokeSession);
    },
  };
}
