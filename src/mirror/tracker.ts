/* What one tab knows of the app's copy: how it was last seen, and which tokens it has had. */
import type { Places } from '../copies/remember-me.js';
import { isPromise } from '../platform/guards.js';
import type { SessionRecord } from '../record/format.js';
import { TAB_LAG_MS } from '../record/order.js';
import type { Credentials } from '../tokens/tokens.js';
import type { MaybePromise } from '../types.js';
import { compare, liveOf, type Finding, type Past } from './compare.js';
import { isEmpty, type Copy } from './copy.js';
import { createHistory, noteOn, type Copied, type History, type Note } from './history.js';
import { andThen } from '../platform/steps.js';

/** One look at the copy. */
export interface Sighting {
  finding: Finding;
  /** The record that the copy was compared with. */
  latest?: SessionRecord;
  /** The same for as long as the copy and the finding are. */
  key: string;
}

export interface Tracker {
  history: History;
  /** Gives nothing if the copy is blocked or corrupt. */
  read(): MaybePromise<Credentials | undefined>;
  /**
   * Compares what was read with the latest record. It gives nothing if that copy is another tab's.
   *
   * @param stored What the store holds.
   */
  look(
    tokens: Credentials,
    latest: SessionRecord | undefined,
    stored: unknown,
  ): Sighting | undefined;
  /** Looks at the copy alone. If that would take a wait, it is `unknown` once a second. */
  glance(latest: SessionRecord | undefined): 'changed' | 'unknown' | undefined;
  /** Call with a record that is about to be stored. */
  follow(record: SessionRecord): void;
  /** What the copy holds now has been dealt with, and may be written over. */
  forgetNews(): void;
  /** Brings the copy in step. Tells whether it may be left with tokens that it should not have. */
  write(latest: SessionRecord | undefined): MaybePromise<boolean>;
  /** The same, though the copy looks right or empty: another tab's removal may be on its way. */
  rewrite(record: SessionRecord): MaybePromise<boolean>;
  /** Gives a record as it is to be stored. One whose copy has never been read gets no note. */
  noted(record: SessionRecord): SessionRecord & { mirror?: Note };
}

interface TrackerParts {
  copy: Copy;
  /** An HttpOnly cookie has the refresh token, and decides whether there is a session. */
  hasCookie: boolean;
  places?: Places;
}

const textOf = (tokens?: Credentials): string => `${tokens?.accessToken} ${tokens?.refreshToken}`;
const stampOf = (record?: SessionRecord): string => `${record?.sessionId} ${textOf(record)}`;

/** With no record: whether the copy is empty. */
function holds(copy: Credentials, record: SessionRecord | undefined): boolean {
  if (!record) return isEmpty(copy);
  const { accessToken = copy.accessToken, refreshToken = copy.refreshToken } = record;
  return textOf(copy) === textOf({ accessToken, refreshToken });
}

export function createTracker({ copy, hasCookie, places }: TrackerParts): Tracker {
  const history = createHistory();
  const past: Past = { history, copied: 'nothing', isApart: (token) => !!places?.isApart(token) };
  /** The session that `past.copied` speaks of. */
  let sessionId: string | undefined;
  /** The app's helpers have led this session to another tab's tokens, so it keeps away from them. */
  let strayId: string | undefined;
  /** The copy as it was last read. */
  let seen: Credentials | undefined;
  /** The record that it was last compared with, and whether only this library had written it. */
  let compared: [stamp: string, isOurs: boolean] | undefined;
  /** When an async read last began. */
  let askedAt: number | undefined;

  function turnTo(record: SessionRecord | undefined, copied: Copied = 'nothing'): void {
    if (record?.sessionId !== sessionId) past.copied = copied;
    sessionId = record?.sessionId;
  }

  function noteCopied(tokens: Credentials, live: SessionRecord | undefined): void {
    const has = (name: keyof Credentials): boolean => !!live?.[name] && tokens[name] === live[name];
    if (has('refreshToken')) past.copied = 'refreshToken';
    else if (has('accessToken') && past.copied === 'nothing') past.copied = 'accessToken';
  }

  /** Ann is not remembered. Bob then is, in another tab, and helpers that go by one flag now find him. */
  function isStray(tokens: Credentials | undefined, record: SessionRecord | undefined): boolean {
    const token = tokens?.refreshToken ?? tokens?.accessToken;
    if (token && places && !history.has(token) && places.isOthers(token)) {
      if (!record || record.ended) return true;
      strayId = record.sessionId;
    }
    return !!strayId && strayId === (record?.endedId ?? record?.sessionId);
  }

  function read(): MaybePromise<Credentials | undefined> {
    const reading = copy.read();
    askedAt = isPromise(reading) ? performance.now() : undefined;
    return andThen(reading, (it) => (it && hasCookie ? { accessToken: it.accessToken } : it));
  }

  /** Tells whether the copy is still out of step. It is read back, as a helper may do nothing. */
  function settle(
    latest: SessionRecord | undefined,
    after?: Credentials,
    isWritten = true,
  ): boolean {
    if (!after) return !isWritten;
    if (isStray(after, latest)) return false;
    history.add(after);
    seen = after;
    if (isEmpty(after)) past.copied = 'nothing';
    noteCopied(after, liveOf(latest));
    return !holds(after, liveOf(latest));
  }

  function overwrite(
    latest: SessionRecord | undefined,
    before?: Credentials,
  ): MaybePromise<boolean> {
    history.add(before);
    compared = undefined;
    return andThen(copy.write(liveOf(latest)), (isWritten) =>
      andThen(read(), (after) => settle(latest, after, isWritten)),
    );
  }

  return {
    history,
    read,

    look(tokens, latest, stored) {
      if (isStray(tokens, latest)) return undefined;
      const live = liveOf(latest);
      const storedNote = noteOn(stored);
      const note = storedNote?.revision === live?.revision ? storedNote : undefined;
      // A session from before the mirror outranks whatever was left in the copy.
      if (!seen && (hasCookie || (live && !note))) history.add(tokens);
      // Another tab's login never reaches a copy that is kept in this page's memory.
      const isFresh = seen && live && Math.abs(Date.now() - live.updatedAt) < 2 * TAB_LAG_MS;
      turnTo(live, isFresh ? undefined : note?.copied);
      seen = tokens;

      const finding = compare(tokens, latest, past);
      const isOurs = finding === 'in-step' || finding === 'behind';
      noteCopied(tokens, live);
      if (typeof finding === 'object' && finding.accessToken === live?.accessToken) {
        past.loneToken = finding.refreshToken;
      }
      compared = [stampOf(latest), isOurs];
      return { finding, latest, key: `${textOf(tokens)} ${isOurs && stampOf(latest)}` };
    },

    glance(latest) {
      if (askedAt !== undefined) {
        return performance.now() - askedAt < TAB_LAG_MS ? undefined : 'unknown';
      }
      const tokens = read();
      if (!tokens || isPromise(tokens) || isStray(tokens, latest)) return undefined;
      return textOf(tokens) === textOf(seen) ? undefined : 'changed';
    },

    follow(record) {
      history.add(record);
      turnTo(record);
    },

    forgetNews() {
      history.add(seen);
      past.copied = 'nothing';
    },

    write(latest) {
      const live = liveOf(latest);
      if (live && isEmpty(live)) return false;
      return andThen(read(), (before) => {
        if (isStray(before, latest)) return false;
        if (before && holds(before, live)) return settle(latest, before);
        // New tokens or a new end outrank other code's change. The same record, stored again, does not.
        const isOthers = !compared?.[1] || (before && textOf(before) !== textOf(seen));
        const isRepeat = latest && compared?.[0] === stampOf(latest);
        return isRepeat && isOthers ? false : overwrite(latest, before);
      });
    },

    rewrite: (record) =>
      andThen(read(), (before) => {
        const mayWrite = before && (isEmpty(before) || holds(before, record));
        return !!mayWrite && !isEmpty(record) && !isStray(before, record) && overwrite(record);
      }),

    noted(record) {
      if (!seen || hasCookie) return record;
      const { revision } = record;
      return {
        ...record,
        mirror: { revision, known: history.forNote(), copied: past.copied },
      };
    },
  };
}
