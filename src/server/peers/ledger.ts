import type { Verdict } from '../../endpoints/verdict.js';
import type { Tokens } from '../../tokens/tokens.js';
import type { TokenKey } from './keys.js';

/** What one client tells the others about a token. It survives JSON. */
export interface Note {
  /** Names the note, and the record that its tokens go into. */
  revision: string;
  /** That record's. */
  generation: number;
  /** The writer's. */
  sessionId?: string;
  writtenAt: number;
  tokens: Pick<Tokens, 'accessToken' | 'refreshToken' | 'user' | 'tokenType'>;
  /** Of the access token. */
  expiresAt?: number;
  failure?: {
    verdict: Verdict;
    message: string;
    /** How many refreshes have failed in a row. */
    count: number;
    pauseMs: number;
    /** It was a refusal, which may have been a lost race. */
    wasDoubted?: boolean;
  };
}

/** A token has one note of each kind at most, so a late failure cannot overwrite a rotation. */
export interface Notes {
  /** The token was spent, and has a successor. */
  rotation?: Note;
  /** The last refresh that left no successor: a failure, or that of a server that does not rotate. */
  attempt?: Note;
  logout?: Note;
}

export type Kind = keyof Notes;

export const KINDS: readonly Kind[] = ['rotation', 'attempt', 'logout'];

export interface Entry extends Notes {
  isLeased: boolean;
}

/** Keeps a note for so long, and gives the token's notes as they are just after. */
export type Write = (kind: Kind, note: Note, keepMs: number) => Promise<Notes>;

/** The sole right to spend a token. */
export interface Lease {
  /** As they were once the lease was held. */
  notes: Notes;
  /** Redis could not be asked, so another replica may hold it too. */
  isUnconfirmed?: boolean;
  write: Write;
  release(): void;
}

/** Where the notes and leases of tokens are kept. No method rejects. */
export interface Ledger {
  read(key: TokenKey): Promise<Entry>;
  write(key: TokenKey, ...what: Parameters<Write>): Promise<Notes>;
  /**
   * Gives the lease, or `again` once another holder has let go or the signal has aborted, or
   * `unknown` if another replica holds it and can no longer be heard from.
   */
  lease(key: TokenKey, signal: AbortSignal): Promise<Lease | 'again' | 'unknown'>;
}
