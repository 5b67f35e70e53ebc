import { openBroadcast, type Broadcast } from '../peers/broadcast.js';
import type { SessionView } from '../peers/port.js';
import { keepNewest } from '../platform/bounded.js';
import { attempt } from '../platform/browser.js';
import { check, checkOptions, FUNCTION, TEXT } from '../platform/checks.js';
import { isPromise } from '../platform/guards.js';
import { isRecord, type SessionRecord } from '../record/format.js';
import { endedRecord, isAdopted } from '../record/record.js';
import { WRAP_KEEPER, type KeeperParts, type WrappingStore } from '../session/keeper.js';
import { DEFAULT_KEY, webStore } from '../stores/storage.js';
import type { TokenStore } from '../types.js';
import { amongCopies, openCopies, type Copies } from './peers.js';

interface RememberMeOptions {
  /** Asked once, as a session begins. It must not be async. */
  remember: () => boolean;
  /** Where the record is kept, in either storage. Default: `auth.session`. */
  key?: string;
}

/** Tells a mirror whose tokens its helpers have found, by the storage in which those lie. */
export interface Places {
  /** This tab keeps to itself, and the token is of those that share localStorage. */
  isOthers(token: string): boolean;
  /** This tab shares localStorage, and the token is its own. */
  isApart(token: string): boolean;
}

export const PLACES = /* @__PURE__ */ Symbol();

export type RememberingStore = WrappingStore & { [PLACES]?: Places };

function liesIn(name: 'localStorage' | 'sessionStorage', token: string): boolean {
  return !!attempt(() => Object.values(window[name]).some((text) => String(text).includes(token)));
}

const MAX_ANSWERS = 100;

/** A session is remembered only on the app's clear word. */
function ask(remember: () => unknown): boolean {
  try {
    const answer = remember();
    check('option "remember"', answer, [(it) => !isPromise(it), 'a function that is not async']);
    return !!answer;
  } catch (error) {
    console.error(error);
    return false;
  }
}

/**
 * Keeps a remembered session as the localStorage store does, and any other as the sessionStorage
 * store does.
 *
 * @example
 * createAuthClient(api, { refresh, store: createRememberMeStore({ remember: () => checkbox.checked }) });
 */
export function createRememberMeStore(options: RememberMeOptions): TokenStore {
  DEV: checkOptions(options, { remember: FUNCTION, key: TEXT });
  DEV: check('option "remember"', options.remember, FUNCTION);
  const { remember, key = DEFAULT_KEY } = options;
  const lasting = webStore('localStorage', key);
  if (!lasting.sharedKey) return lasting;
  const brief = webStore('sessionStorage', key);

  /** Whether each session is remembered, by its id. */
  const answers = new Map<string | undefined, boolean>();
  /** This tab's latest record, if that is not remembered. */
  let own: SessionRecord | undefined;
  /** The tabs that share localStorage, and the last record of theirs that this one took. */
  let tabs: Broadcast | undefined;
  let shared: SessionRecord | undefined;
  /** An HttpOnly cookie's own lifetime decides, so nothing is remembered. */
  let hasCookie = false;

  /** Bob's remembered login in another tab replaces neither Ann's own session, nor its end. */
  function isHidden(record: unknown): boolean {
    const isAfterEnd = own?.ended && isRecord(record) && record.startedAt > own.updatedAt;
    return hasCookie || (!!own && !isAfterEnd);
  }

  function note({ sessionId }: SessionRecord, answer: boolean): boolean {
    keepNewest(answers.set(sessionId, answer), MAX_ANSWERS);
    return answer;
  }

  /** Otherwise the logout of the session that begins would uncover it. */
  function endRemembered(): void {
    const stored = attempt(() => lasting.get());
    const record = isRecord(stored) ? stored : shared;
    if (!record || record.ended) return;
    void attempt(() => lasting.clear());
    tabs?.announce(endedRecord(record, 'logout'));
  }

  function isRemembered(record: SessionRecord): boolean {
    const known = answers.get(record.sessionId);
    if (known !== undefined) return known;
    if (record.ended) return note(record, answers.get(record.endedId) ?? !own);
    const answer = note(record, !hasCookie && ask(remember));
    if (!answer && !hasCookie && !isAdopted(record)) endRemembered();
    return answer;
  }

  /** Call with each record that becomes this tab's latest. It gives the place of that. */
  function follow(record: SessionRecord): TokenStore {
    const isShared = isRemembered(record);
    if (isShared && own) void attempt(() => brief.clear());
    [own, shared] = isShared ? [undefined, record] : [record, undefined];
    return isShared ? lasting : brief;
  }

  function openBoth(name: string, view: SessionView, parts: KeeperParts): Copies {
    const ifRemembered = (answer: boolean) => (): SessionRecord | undefined => {
      const record = view.latest();
      return record && isRemembered(record) === answer ? record : undefined;
    };
    const offer: SessionView['offer'] = (record, isStored) =>
      !isHidden(record) && note(record, true) && view.offer(record, isStored);
    const copies = openCopies(name, { ...view, latest: ifRemembered(false) }, parts);
    const all = (tabs = openBroadcast(name, { ...view, latest: ifRemembered(true), offer }, parts));
    return {
      ...copies,
      announce: (record) => (follow(record) === lasting ? all : copies)?.announce(record),
      explainsRemoval: (...removal) =>
        (!own && all?.explainsRemoval?.(...removal)) || copies.explainsRemoval(...removal),
    };
  }

  const store: RememberingStore = {
    get() {
      const mine = brief.get();
      if (isRecord(mine)) {
        note(mine, false);
        if (own?.sessionId !== mine.sessionId && !own?.ended) own = mine;
      }
      if (mine || (own && !own.ended)) return mine;
      const theirs = lasting.get();
      if (isHidden(theirs)) return null;
      if (isRecord(theirs)) note(theirs, true);
      return theirs;
    },
    set(record) {
      const place = follow(record as SessionRecord);
      if (place === lasting) void attempt(() => brief.clear());
      return place.set(record);
    },
    clear: () => (own ? brief : lasting).clear(),
    [PLACES]: {
      isOthers(token) {
        const theirs = own?.ended && attempt(() => lasting.get());
        const isKeptApart = own?.ended ? theirs && isHidden(theirs) : own;
        return !!isKeptApart && liesIn('localStorage', token);
      },
      isApart: (token) => !own && liesIn('sessionStorage', token),
    },
    [WRAP_KEEPER](parts, create) {
      hasCookie = !!parts.httpOnly;
      own = shared = undefined;
      parts.session.observe((event) => {
        if (event.type === 'record') follow(parts.session.state.latest ?? event.record);
        if (event.type !== 'reset') return;
        own = shared = undefined;
        answers.clear();
        for (const place of [brief, lasting]) void attempt(() => place.clear());
      });
      // Only here, since a client that knew nothing of the rest would broadcast every session.
      const sharing = { ...parts.store, sharedKey: lasting.sharedKey };
      return amongCopies(key, openBoth)({ ...parts, store: sharing }, create);
    },
  };
  return store;
}
