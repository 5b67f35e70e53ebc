import type { Host } from '../../host.js';
import type { SessionRecord } from '../../record/format.js';
import type { ReadLast } from '../only-copy.js';
import { endedSessions } from '../process-notes.js';
import type { Records, Ticket } from './records.js';

/** The store of one request's client: the session that its cookie leads to, or that it logs in to. */
export interface RequestStore {
  get: () => Promise<SessionRecord | null> | null;
  set(record: SessionRecord): Promise<unknown>;
  end(readLast?: ReadLast): Promise<unknown>;
  ticket(): Ticket | undefined;
  /** The store has the session, so its id is enough for the cookie. */
  holdsSession(): boolean;
  /** Leaves every session so far, for this one or for none. The next write ends them. */
  moveTo(next?: Ticket): void;
}

interface RequestStoreParts extends Pick<Host, 'onTokens'> {
  records: Records;
  /** What the request's cookies lead to, the likeliest first. */
  brought: Ticket[];
  /** Too many requests wait for the store. This one reads nothing, but may log in or out. */
  isTurnedAway: boolean;
}

/** `onError` is given only the name of a read's error. */
const OVERLOADED = 'too many requests are waiting for it';

export function createRequestStore({
  records,
  brought,
  isTurnedAway,
  onTokens,
}: RequestStoreParts): RequestStore {
  let candidates = brought;
  let found: { ticket: Ticket; sessionId: string; isStored: boolean } | undefined;
  const left = new Set<Ticket>();
  /** These lead nowhere, so there is nothing to end. A forged cookie must not make anybody write. */
  const unknown = new Set<Ticket>();

  async function find(): Promise<SessionRecord | undefined> {
    const tickets = candidates;
    if (isTurnedAway && tickets === brought) throw Object.assign(new Error(), { name: OVERLOADED });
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

  function endLeft(readLast?: ReadLast): Promise<unknown> {
    return Promise.all(
      [...left].map((ticket) => records.end(ticket, readLast).then(() => left.delete(ticket))),
    );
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

  async function write(record: SessionRecord): Promise<void> {
    const own = ticket();
    if (own) await records.write(own, record);
    if (own && own === ticket()) {
      found = { ticket: own, sessionId: record.sessionId, isStored: true };
    }
  }

  return {
    ticket,
    moveTo,
    holdsSession: () => !!found?.isStored,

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

    set(record) {
      onTokens?.(record);
      return Promise.all([endLeft(), write(record)]);
    },

    end(readLast) {
      moveTo();
      return endLeft(readLast);
    },
  };
}
