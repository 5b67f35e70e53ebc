import { createWarnOnce } from '../platform/warnings.js';
import type { SessionRecord } from '../record/format.js';
import { joinParts, partName, splitIntoParts } from '../stores/cookie-parts.js';
import type { ServerSettings } from './options.js';
import { createSeal } from './seal.js';

/** Gives a cookie's value by its name. */
export type ReadCookie = (name: string) => string | undefined;

/** Values by name. An empty one deletes its cookie. */
export type CookieChanges = Map<string, string>;

/** What a request has done to its session. */
export type SessionChange =
  | { type: 'save'; record: SessionRecord }
  | { type: 'logout' }
  /** It ended in some other way, most often by a refusal. */
  | { type: 'end'; revision: string };

export interface SessionCookie {
  /** The record, or nothing for a visitor. */
  open(read: ReadCookie): Promise<SessionRecord | undefined>;
  /** The cookies that bring about a change, given those that the browser has. */
  changesFor(change: SessionChange, read: ReadCookie): Promise<CookieChanges>;
}

/** Proxies commonly refuse a header over 8 KB, and other cookies need room too. */
const WARN_AT_BYTES = 7000;
/** Node refuses 16 KB of headers. The user could then not even reach the page that logs out. */
const MAX_BYTES = 14_000;
/** Ends the search for stale parts in a jar that answers to every name. */
const MAX_PARTS = 100;

export function createSessionCookie(settings: ServerSettings): SessionCookie {
  const { key } = settings;
  const seal = createSeal(settings);
  const warn = createWarnOnce();
  // Requests A and B carry one token to processes that are no peers. A rotates it and B is refused.
  // If B deleted the cookie, it could delete A's. So it names the dead revision in a second cookie.
  const endedKey = `${key}.ended`;

  function sealedText(read: ReadCookie): string | undefined {
    try {
      return joinParts((index) => (index < MAX_PARTS ? read(partName(key, index)) : undefined));
    } catch {
      return undefined;
    }
  }

  async function partsOf(record: SessionRecord): Promise<string[]> {
    const text = await seal.close(record);
    if (text.length > MAX_BYTES && record.user !== undefined) {
      warn('user', "readReply's user was left out, as it is too large for a cookie.");
      return partsOf({ ...record, user: undefined });
    }
    if (text.length > WARN_AT_BYTES) {
      const message =
        'the session cookies are near the 8 KB that proxies allow a header. Use smaller tokens or a smaller user.';
      warn('size', message);
    }
    return splitIntoParts(text);
  }

  return {
    async open(read) {
      const text = sealedText(read);
      const record = text ? await seal.open(text) : undefined;
      return record?.revision === read(endedKey) ? undefined : record;
    },

    async changesFor(change, read) {
      if (change.type === 'end') return new Map([[endedKey, change.revision]]);
      const parts = change.type === 'save' ? await partsOf(change.record) : [''];
      const changes = new Map(parts.map((part, index) => [partName(key, index), part]));
      for (let index = parts.length; index < MAX_PARTS && read(partName(key, index)); index++) {
        changes.set(partName(key, index), '');
      }
      if (read(endedKey)) changes.set(endedKey, '');
      return changes;
    },
  };
}
