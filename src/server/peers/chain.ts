/* A token, its successor, and so on. Each link is a note that only the token before it can find. */
import type { SessionRecord } from '../../record/format.js';
import { answerFor, endsSession, type Asker } from './answers.js';
import type { TokenKey } from './keys.js';
import type { Lease, Ledger, Note, Notes } from './ledger.js';
import { joinNotes, logoutNote, spentBy } from './notes.js';

/** With neither, the wait was cut short, or the lease was not wanted. */
export interface Found {
  /** What has come of the token. */
  note?: Note;
  /** Nothing has, and it is this client's turn. */
  lease?: Lease;
}

export interface Chains {
  follow(token: string, asker: Asker, wantsLease: boolean, signal: AbortSignal): Promise<Found>;
  /** Marks the token and all its successors as logged out, and gives the record with the newest. */
  end(token: string, record: SessionRecord): Promise<SessionRecord>;
}

export function createChains(
  ledger: Ledger,
  keyOf: (token: string) => Promise<TokenKey>,
  graceMs: number,
): Chains {
  /**
   * Waits until nobody is spending the token, unless a note answers first. It gives nothing if the
   * wait was cut short, and the lease only if that is wanted and no note answers.
   */
  async function settle(
    token: string,
    pick: (notes: Notes) => Note | undefined,
    wantsLease: boolean,
    signal: AbortSignal,
  ): Promise<Found | undefined> {
    const key = await keyOf(token);
    while (!signal.aborted) {
      const entry = await ledger.read(key);
      const early = pick(entry);
      if (early || !(wantsLease || entry.isLeased)) return { note: early };

      const lease = await ledger.lease(key, signal);
      if (lease === 'unknown') break;
      if (lease === 'again') continue;
      // The last holder may have written its note between the read and the lease.
      const note = pick(lease.notes);
      if (!note && wantsLease) return { lease };
      lease.release();
      return { note };
    }
    return undefined;
  }

  return {
    async follow(token, asker, wantsLease, signal) {
      const found = await settle(token, (notes) => answerFor(notes, asker), wantsLease, signal);
      let known = found?.note;
      if (!known) return { lease: found?.lease };

      // A successor that is being spent is waited for too. Handed out now, it could reach the
      // browser after the next one, and overwrite it.
      const laterNote = (notes: Notes): Note | undefined => {
        const note = answerFor(notes, asker);
        return note === notes.rotation || endsSession(note, asker.record) ? note : undefined;
      };
      const seen = new Set([token]);
      for (
        let next = spentBy(known.tokens);
        next && !seen.has(next);
        next = spentBy(known.tokens)
      ) {
        seen.add(next);
        const step = await settle(next, laterNote, false, signal);
        if (!step) return {};
        if (!step.note) break;
        known = step.note.failure?.verdict === 'over' ? step.note : joinNotes(known, step.note);
      }
      return { note: known };
    },

    async end(token, record) {
      const logout = logoutNote(record);
      const seen = new Set<string>();
      let newest = record;
      for (let next = token; !seen.has(next); next = spentBy(newest) ?? token) {
        seen.add(next);
        // Either this write finds a refresh's note, or that refresh's write finds this one.
        const { rotation } = await ledger.write(await keyOf(next), 'logout', logout, graceMs);
        const { accessToken = newest.accessToken, refreshToken = newest.refreshToken } =
          rotation?.tokens ?? {};
        newest = { ...newest, accessToken, refreshToken };
      }
      return newest;
    },
  };
}
