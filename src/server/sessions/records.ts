/*
 * What the store holds of a session. docs/reference/stored-format.md describes the keys.
 *
 * A store has no transactions, so an end and a write may cross. An end first leaves a mark, and then
 * reads and deletes the record. A write first sets the record and then looks for the mark. One of the
 * two sees the other, deletes the record, and has its token to revoke.
 */
import { base64url } from 'jose';
import type { SessionRecord } from '../../record/format.js';
import { LONGEST_COOKIE_SECONDS } from '../cookies.js';
import { derive, sha256 } from '../digests.js';
import type { ReadLast } from '../only-copy.js';
import type { ServerSettings } from '../options.js';
import { createSeal, type Opened } from '../seal.js';
import type { AppStore } from './app-store.js';

/** A session that a cookie leads to. */
export interface Ticket {
  /** What its cookie holds, or will once it has been moved in. */
  id: string;
  /** The record of a sealed cookie, which counts until the store has a newer one. */
  sealed?: SessionRecord;
}

/** Each method rejects if the store fails. */
export interface Records {
  read(ticket: Ticket): Promise<SessionRecord | undefined>;
  hasEnded(ticket: Ticket): Promise<boolean>;
  write(ticket: Ticket, record: SessionRecord): Promise<void>;
  end(ticket: Ticket, readLast?: ReadLast): Promise<void>;
}

const DEFAULT_TTL_SECONDS = 30 * 24 * 3600;
/** Far longer than a client goes on trying to write. */
const ENDED_MS = 3_600_000;
/** Any text counts as a mark. This is no JSON, so a store that parses gives it back as it is. */
const MARK = 'yes';

export function isId(value: string): boolean {
  return /^[\w-]{43}$/.test(value);
}

export function newTicket(): Ticket {
  return { id: base64url.encode(crypto.getRandomValues(new Uint8Array(32))) };
}

/** Every copy of a sealed cookie leads to one id, whether or not the browser ever hears of it. */
export async function ticketOfSealed({ record, secret }: Opened): Promise<Ticket> {
  return { id: base64url.encode(await derive(secret, `id ${record.sessionId}`)), sealed: record };
}

async function keyOf(kind: 'session' | 'ended' | 'moved', id: string): Promise<string> {
  return `axios-auth-client:1:${kind}:${base64url.encode(await sha256(id))}`;
}

export function createRecords(store: AppStore, settings: ServerSettings): Records {
  const { secrets, key: cookieName, attributes, ofPeers } = settings;
  const { maxAge = DEFAULT_TTL_SECONDS } = attributes;
  const seal = createSeal({ secrets, use: `session ${cookieName}`, maxAge });
  const movedMs = 1000 * (attributes.maxAge ?? LONGEST_COOKIE_SECONDS);

  async function readStored(id: string): Promise<SessionRecord | undefined> {
    const key = await keyOf('session', id);
    const text = await store.get(key);
    const opened = text === undefined ? 'retired' : await seal.open(text, key);
    if (opened === 'damaged') {
      throw new TypeError('The store holds something other than a session.');
    }
    return opened === 'retired' ? undefined : opened.record;
  }

  /** From then on the sealed cookie opens nothing by itself, for as long as a copy could last. */
  async function markMoved({ sealed }: Ticket): Promise<void> {
    if (!sealed) return;
    await store.set(await keyOf('moved', sealed.sessionId), MARK, movedMs);
  }

  const hasEnded = async ({ id }: Ticket): Promise<boolean> =>
    !!(await store.get(await keyOf('ended', id)));

  async function read({ id, sealed }: Ticket): Promise<SessionRecord | undefined> {
    const stored = await readStored(id);
    if (!sealed) return stored;
    // A replica that has no `sessions` yet may have refreshed the cookie since it was moved in.
    if (stored) return sealed.generation > stored.generation ? sealed : stored;
    const wasMoved = await store.get(await keyOf('moved', sealed.sessionId));
    // Another request may have moved it in between the two reads.
    return wasMoved ? readStored(id) : sealed;
  }

  return {
    hasEnded,
    read,

    async write(ticket, record) {
      const key = await keyOf('session', ticket.id);
      await store.set(key, await seal.close(record, key), maxAge * 1000);
      await markMoved(ticket);
      if (await hasEnded(ticket)) await store.delete(key);
    },

    async end(ticket, readLast) {
      await store.set(
        await keyOf('ended', ticket.id),
        MARK,
        ENDED_MS + 3 * ofPeers.refreshTimeoutMs,
      );
      // A write that has seen the mark may have deleted the record. A sealed cookie still has a token.
      await readLast?.(async () => (await read(ticket)) ?? ticket.sealed);
      await markMoved(ticket);
      await store.delete(await keyOf('session', ticket.id));
    },
  };
}
