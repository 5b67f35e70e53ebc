import type { Attempt } from '../../endpoints/calls.js';
import type { PeerGroup, SessionView, Turn } from '../../peers/port.js';
import { listen } from '../../platform/browser.js';
import { noop } from '../../platform/tasks.js';
import type { SessionRecord } from '../../record/format.js';
import { endedRecord } from '../../record/record.js';
import type { Settings } from '../../settings.js';
import { endsSession, type Asker } from './answers.js';
import type { Chains, Found } from './chain.js';
import type { Lease, Note } from './ledger.js';
import {
  attemptOf,
  blankNote,
  doubtRefusal,
  failureOf,
  kindOf,
  logoutNote,
  noteOf,
  pauseLeftMs,
  spentBy,
} from './notes.js';

const NO_TURN: Turn = { release: noop };

function failedTurn(): Turn {
  const message = 'The refresh failed: another request is making it, and no result came in time.';
  const attempt: Attempt = { tokens: {}, source: 'renewal', failure: failureOf('failed', message) };
  return { attempt, release: noop };
}

/** One client's place among the servers. */
export function createGroup(
  session: SessionView,
  { refreshTimeoutMs, httpOnly, isReadOnly }: Settings,
  chains: Chains,
  graceMs: number,
): PeerGroup {
  let knownRevision: string | undefined;

  /** With `httpOnly`, the client holds nothing that a refresh spends. */
  const tokenOf = (record?: Partial<SessionRecord>): string | undefined =>
    httpOnly ? undefined : spentBy(record);

  /** A turn that came after its request had given up would spend a token for nobody to keep. */
  async function findInTime(token: string, asker: Asker, signal: AbortSignal): Promise<Found> {
    const wait = new AbortController();
    const timer = setTimeout(() => wait.abort(), refreshTimeoutMs);
    const stop = listen(signal, 'abort', () => wait.abort());
    const found = await chains.follow(token, asker, !isReadOnly(), wait.signal);
    clearTimeout(timer);
    stop();
    if (!found.lease || !(wait.signal.aborted || isReadOnly())) return found;
    found.lease.release();
    return {};
  }

  function sharedTurn(note: Note, { generation = 0 }: Partial<SessionRecord>): Turn {
    knownRevision = note.revision;
    const next = { revision: note.revision, generation: Math.max(note.generation, generation + 1) };
    return { attempt: attemptOf(note), next, release: noop };
  }

  /**
   * Ann logs out on replica A while her refresh is in flight on B. Without this, B signs her in
   * again, with a token that A knew nothing of. Now B revokes it, as after a logout in another tab.
   */
  async function acceptLogout(sent: SessionRecord): Promise<void> {
    await session.pull();
    session.offer({ ...endedRecord(sent, 'logout'), endedId: sent.sessionId }, false);
  }

  function ownTurn(lease: Lease, { record, reason }: Asker): Turn {
    const { revision, generation } = blankNote(record);
    const before = lease.notes.attempt;
    return {
      next: { revision, generation },

      async share(attempt, sent) {
        const made = { ...noteOf(attempt, sent, before), revision };
        const note = lease.isUnconfirmed ? doubtRefusal(made, before, graceMs) : made;
        knownRevision = revision;
        const kind = kindOf(note, sent);
        // A failure outlives its pause, so that the next one makes the pause grow.
        const keepMs = graceMs + (kind === 'attempt' ? pauseLeftMs(note) : 0);
        const { logout } = await lease.write(kind, note, keepMs);
        if (endsSession(logout, sent)) await acceptLogout(sent);
        return note === made ? attempt : attemptOf(note);
      },

      release(wasSpent) {
        // A logout's own refresh has no successor to share, but must not be made twice.
        if (reason === 'logout' && wasSpent) {
          void lease.write('attempt', logoutNote(record), graceMs);
        }
        lease.release();
      },
    };
  }

  return {
    announce: noop,

    async takeTurn(record, signal, reason) {
      const token = tokenOf(record);
      if (!record || !token || signal.aborted) return NO_TURN;
      const asker = { record, reason, knownRevision };
      const { note, lease } = await findInTime(token, asker, signal);
      return note ? sharedTurn(note, record) : lease ? ownTurn(lease, asker) : failedTurn();
    },

    async endChain(record) {
      const token = tokenOf(record);
      return token ? chains.end(token, record) : undefined;
    },
  };
}
