import type { Host } from '../../host.js';
import { within } from '../../platform/tasks.js';
import type { SessionRecord } from '../../record/format.js';
import type { TokenStore } from '../../types.js';
import { endedSessions } from '../process-notes.js';
import type { Records, Ticket } from './records.js';

/** The store of one request's client: the session that its cookie leads to, or that it logs in to. */
export interface RequestStore extends TokenStore {
  ticket(): Ticket | undefined;
  /** The store has the session, so its id is enough for the cookie. */
  holdsSession(): boolean;
  isUnsaved: () => boolean;
  /** Leaves every session so far, for this one or for none. The next write ends them. */
  moveTo(next?: Ticket): void;
}

interface RequestStoreParts extends Pick<Host, 'onTokens'> {
  records: Records;
  /** What the request's cookies lead to, the likeliest first. */
  brought: Ticket[];
  timeoutMs: number;
}

export function createRequestStore(parts: RequestStoreParts): RequestStore {
  const { records, brought, timeoutMs, onTokens } = parts;
  let candidates = brought;
  let found: { ticket: Ticket; sessionId: string; isStored: boolean } | undefined;
  const left = new Set<Ticket>();
  /** These lead nowhere, so there is nothing to end. A forged cookie must not make anybody write. */
  const unknown = new Set<Ticket>();
  let unsaved: object | undefined;

  async function find(): Promise<SessionRecord | undefined> {
    const tickets = candidates;
    for (const ticket of tickets) {
      const record = await records.read(ticket);
      if (!record) {
        unknown.add(ticket);
        continue;
      }
      const isStored = record !== ticket.sealed;
      if (tickets === candidates) found ??= { ticket, sessionId: record.sessionId, isStored };
      return record;
    }
    return undefined;
  }

  /** A record that has gone with no mark was lost by the store, and that is no logout. */
  async function readAgain(ticket: Ticket): Promise<SessionRecord | undefined> {
    const record = await records.read(ticket);
    if (record || (await records.hasEnded(ticket))) return record;
    throw new Error('The session has gone from the store.');
  }

  /** Only a write that fails is made again, so one that hangs must fail. */
  async function change(write?: () => Promise<void>): Promise<void> {
    const own = (unsaved = {});
    const ends = [...left].map((ticket) => records.end(ticket).then(() => left.delete(ticket)));
    const work = Promise.all([write?.(), ...ends]);
    if (!(await within(timeoutMs, work))) throw new Error('The store did not answer.');
    await work;
    if (unsaved === own) unsaved = undefined;
  }

  function moveTo(next?: Ticket): void {
    for (const ticket of candidates) {
      if (!unknown.has(ticket) || !brought.includes(ticket)) left.add(ticket);
    }
    if (found) endedSessions.add(found.sessionId);
    candidates = next ? [next] : [];
    found = undefined;
  }

  const ticket = (): Ticket | undefined => found?.ticket ?? candidates[0];

  return {
    ticket,
    moveTo,
    holdsSession: () => !!found?.isStored,
    isUnsaved: () => !!unsaved,

    get() {
      if (!candidates.length) return null;
      const tickets = candidates;
      const reading = found ? readAgain(found.ticket) : find();
      return reading.then((record) => {
        if (!record) return null;
        onTokens?.(record);
        // This request's own logout, made since the read began, needs the newest token to revoke.
        const isLeft = tickets !== candidates;
        return isLeft || !endedSessions.has(record.sessionId) ? record : null;
      });
    },

    set(session) {
      const record = session as SessionRecord;
      onTokens?.(record);
      const own = ticket();
      return change(async () => {
        if (own) await records.write(own, record);
        if (own && own === ticket()) {
          found = { ticket: own, sessionId: record.sessionId, isStored: true };
        }
      });
    },

    clear() {
      moveTo();
      return change();
    },
  };
}
