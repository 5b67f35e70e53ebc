/* Keeps the page's client in step with the state that the server has rendered, in React and Vue. */
import { listenAll } from '../platform/browser.js';
import type { Rule } from '../platform/checks.js';
import { fieldsOf, isString } from '../platform/guards.js';
import { readLocal, writeLocal } from '../platform/local-storage.js';
import { noop } from '../platform/tasks.js';
import type { AuthClient, AuthState } from '../types.js';

/** Holds the ids of the server's last sessions, which are no secrets. localStorage may be blocked. */
const KEY = 'auth.serverSessions';
const MAX_IDS = 10;

function seenIds(): string[] {
  return readLocal(KEY)?.split(' ') ?? [];
}

function hasSeenLogin(sessionId: string): boolean {
  return seenIds().includes(sessionId);
}

/** If this fails, the client still knows the id for as long as the page lives, like the logout flag. */
function noteLogin(sessionId: string): void {
  writeLocal(KEY, [...seenIds(), sessionId].slice(-MAX_IDS).join(' '));
}

/** Many apps clear localStorage at a logout. The id must be back before another page loads. */
function keepLogin(lastId: () => string): void {
  listenAll(['blur', 'pagehide'], () => {
    if (!hasSeenLogin(lastId())) noteLogin(lastId());
  });
}

type Client = AuthClient<unknown>;
type State = AuthState<unknown>;

/** A server cannot see the browser's store, and hydration must match what the server drew. */
export const UNKNOWN: AuthState<never, never> = Object.freeze({
  status: 'loading',
  isRefreshing: false,
});

export const STATE: Rule = [(value) => isString(fieldsOf(value).status), "the server's getState()"];

/** What all the components that use one client know. */
interface Followed {
  /** For each of the server's session ids, the client's own id for that session, if it had one. */
  ownIds: Map<string, string | undefined>;
  /** The client's session that was last checked because the server had rendered a visitor. */
  checkedId?: string;
  /** The last of the server's session ids. */
  lastId?: string;
}

const FOLLOWED = /* @__PURE__ */ Symbol.for('axios-auth-client.followed');

function followedBy(auth: Client & { [FOLLOWED]?: Followed }): Followed {
  return (auth[FOLLOWED] ??= { ownIds: new Map() });
}

/** Ann logs out offline and reloads. The server still renders her session, but that is no login. */
function isNewLogin(auth: Client, { sessionId }: State): boolean {
  return !!sessionId && !followedBy(auth).ownIds.has(sessionId) && !hasSeenLogin(sessionId);
}

/** The server's state stands until the client has caught up with it. */
export function stateToShow(auth: Client, initial: State): State {
  const state = auth.getState();
  return state.status === 'loading' || isNewLogin(auth, initial) ? initial : state;
}

/** While both mean one session, it keeps the server's id, so that a `key` does not remount. */
export function mergeStates(auth: Client, state: State, initial: State): State {
  const { sessionId, claims, user } = initial;
  if (state === initial || !sessionId) return state;
  const { ownIds } = followedBy(auth);
  if (!ownIds.has(sessionId)) ownIds.set(sessionId, state.sessionId);
  const isOtherUser = !!state.claims && fieldsOf(state.claims).sub !== fieldsOf(claims).sub;
  if (!state.sessionId || state.sessionId !== ownIds.get(sessionId) || isOtherUser) return state;
  return { ...state, sessionId, claims: state.claims ?? claims, user: state.user ?? user };
}

/** After a login that the page has made itself. */
function hasSameToken(state: State, { sessionId, claims }: State): boolean {
  const isSame = !!claims && JSON.stringify(claims) === JSON.stringify(state.claims);
  return isSame || sessionId === state.sessionId;
}

export function follow(auth: Client, initial: State): void {
  const followed = followedBy(auth);
  const state = auth.getState();
  if (initial.sessionId) {
    if (!followed.lastId) keepLogin(() => followed.lastId as string);
    followed.lastId = initial.sessionId;
    followed.checkedId = undefined;
    if (!isNewLogin(auth, initial)) return;
    noteLogin(initial.sessionId);
    // This lifts the flag of an earlier logout, and tells the other tabs.
    if (!hasSameToken(state, initial)) auth.setSession().catch(noop);
    followed.ownIds.set(initial.sessionId, auth.getState().sessionId);
  } else if (initial.status === 'anonymous' && state.sessionId) {
    // The render may be a cached one, so the cookie decides: if it is gone, this ends the session.
    if (followed.checkedId !== state.sessionId) auth.refresh().catch(noop);
    followed.checkedId = state.sessionId;
  }
}
