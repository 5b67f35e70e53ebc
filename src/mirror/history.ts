/* A copy that differs from the record is either behind it or ahead. Only the past tells which. */
import { keepNewest } from '../platform/bounded.js';
import { fieldsOf, isString } from '../platform/guards.js';
import type { SessionRecord } from '../record/format.js';
import type { Credentials } from '../tokens/tokens.js';

/** The best of a session's tokens that the copy has been seen to hold. That says what an empty one means. */
export type Copied = 'nothing' | 'accessToken' | 'refreshToken';

/** What a mirror adds to the stored record, as its field `mirror`. */
export interface Note {
  /** A client with no mirror carries the field along. It holds only for this revision. */
  revision: string;
  /** The fingerprints of the last tokens, oldest first. */
  known: string[];
  copied: Copied;
}

/** The tokens that a record has had, or that were in the copy when it was written over. */
export interface History {
  add(tokens: Credentials | undefined): void;
  addNote(note: Note | undefined): void;
  has(token: string): boolean;
  forNote(): string[];
  clear(): void;
}

const MAX_IN_NOTE = 20;
const MAX_IN_MEMORY = 200;

/**
 * 52 bits that tell one token from another, by two multiplicative checksums. They guard no secret:
 * whoever can read them can read the token. Tabs of every release must compute the same.
 */
export function fingerprintOf(token: string): string {
  const lane = (factor: number): number => {
    let sum = token.length;
    for (let index = 0; index < token.length; index++) {
      sum = Math.imul(sum ^ token.charCodeAt(index), factor);
      sum ^= sum >>> 15;
    }
    return sum >>> 6;
  };
  return (lane(0x9e3779b1) * 2 ** 26 + lane(0x6b43a9b5)).toString(36);
}

export function noteOn(record: unknown): Note | undefined {
  const { mirror, revision } = fieldsOf(record);
  const { known, copied: said } = fieldsOf(mirror);
  const copied = said === 'accessToken' || said === 'refreshToken' ? said : 'nothing';
  return isString(revision) && fieldsOf(mirror).revision === revision && Array.isArray(known)
    ? { revision, known: known.filter(isString), copied }
    : undefined;
}

export function withoutNote(record: SessionRecord & { mirror?: unknown }): SessionRecord {
  const bare = { ...record };
  delete bare.mirror;
  return bare;
}

export function createHistory(): History {
  const known = new Set<string>();

  return {
    add(tokens) {
      for (const token of [tokens?.accessToken, tokens?.refreshToken]) {
        if (!token) continue;
        const fingerprint = fingerprintOf(token);
        known.delete(fingerprint);
        keepNewest(known.add(fingerprint), MAX_IN_MEMORY);
      }
    },
    addNote: (note) => note?.known.forEach((fingerprint) => known.add(fingerprint)),
    has: (token) => known.has(fingerprintOf(token)),
    clear: () => known.clear(),
    forNote: () => [...known].slice(-MAX_IN_NOTE),
  };
}
