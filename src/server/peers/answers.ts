/* Which of a token's notes, if any, spares a client its own call. */
import type { RefreshReason } from '../../endpoints/verdict.js';
import type { SessionRecord } from '../../record/format.js';
import type { Note, Notes } from './ledger.js';
import { pauseLeftMs } from './notes.js';

/** A client that wants a refresh. */
export interface Asker {
  record: Partial<SessionRecord>;
  reason: RefreshReason;
  /** The last note that it wrote or was given. */
  knownRevision?: string;
}

/** A server that does not rotate may give Ann the same token when she logs in again. */
export function endsSession(note: Note | undefined, record: Partial<SessionRecord>): boolean {
  if (note?.failure?.verdict !== 'over') return false;
  return note.sessionId === record.sessionId || (record.startedAt ?? 0) < note.writtenAt;
}

/** The token is still good, so a needless refresh costs only a call. */
function hasBetterAccessToken(note: Note, { record, reason }: Asker): boolean {
  const wasRefused = reason === 'refused' && note.tokens.accessToken === record.accessToken;
  const isLater = note.generation > (record.generation ?? 0);
  return isLater && !wasRefused && Date.now() < (note.expiresAt ?? Infinity);
}

function isPaused(note: Note, { reason, knownRevision }: Asker): boolean {
  // Such a client keeps the pause itself, and asks again only if the app has called `refresh()`.
  if (note.revision === knownRevision || !pauseLeftMs(note)) return false;
  if (note.failure?.verdict === 'not-due') return reason === 'early';
  return note.failure?.verdict !== 'doubtful' || reason !== 'refused';
}

/** For a client that holds this very token. The first row that applies decides. */
export function answerFor({ logout, rotation, attempt }: Notes, asker: Asker): Note | undefined {
  const { record, reason } = asker;
  // A logout has just ended the token itself, and may need one more refresh to revoke it.
  if (reason !== 'logout' && endsSession(logout, record)) return logout;
  // Redis was down, and a second replica spent the token too. Its refusal says nothing of the successor.
  if (rotation) return rotation;
  if (endsSession(attempt, record)) return attempt;
  if (!attempt || reason === 'logout' || attempt.failure?.verdict === 'over') return undefined;
  return (attempt.failure ? isPaused : hasBetterAccessToken)(attempt, asker) ? attempt : undefined;
}
