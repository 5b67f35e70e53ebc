/*
 * An edit of the user takes its turn like a refresh, so neither undoes the other. The record keeps
 * its revision, since that names the lock of a refresh token which is still unspent.
 */
import { authError, changedError } from '../errors.js';
import type { Host } from '../host.js';
import { check } from '../platform/checks.js';
import { noop } from '../platform/tasks.js';
import type { Flights } from '../renewal/single-flight.js';
import type { Session } from '../session/session.js';
import type { Sync } from '../session/sync.js';
import type { Turns } from './turns.js';

export type ReplaceUser = (user: unknown) => Promise<void>;

interface UserParts {
  host: Host;
  session: Session;
  sync: Sync;
  turns: Turns;
  flights: Flights;
  disposed: AbortSignal;
}

export function createReplaceUser(parts: UserParts): ReplaceUser {
  const { host, session, sync, turns, flights, disposed } = parts;
  let last: Promise<unknown> | undefined;

  async function edit(user: unknown, id: string | undefined): Promise<void> {
    const { state } = session;
    const signal = session.signal();
    if (!id || id !== state.id || disposed.aborted) throw state.storeError ?? changedError();
    host.beforeRefresh?.();
    const turn = await turns.takeTurn(state.record, signal, 'edit');
    let outcome: 'edited' | undefined;
    try {
      const isRead = (await sync.pull()) || !host.sharesStore;
      const { record } = session.state;
      if (record && !signal.aborted) {
        if (!isRead || !host.mayWrite() || turn.result?.failure?.verdict === 'failed') {
          throw authError('ERR_STORE_FAILED', 'The user cannot be stored here, or not now.');
        }
        const next = { ...record, user, updatedAt: Math.max(Date.now(), record.updatedAt + 1) };
        check('user', next, [() => host.hasRoomFor?.(next) ?? true, 'small enough for the cookie']);
        if (!turn.result) {
          outcome = 'edited';
          sync.commit(next);
          return await sync.settled();
        }
      }
    } finally {
      turn.release(outcome);
    }
    // A peer on a server has spent the token. Its result is applied first.
    const failure = !signal.aborted && (await flights.join('requested', true));
    if (!signal.aborted) throw failure ? failure.error : changedError();
    return edit(user, id);
  }

  return async (user) => {
    let { id } = session.state;
    if (session.state.isRestoring) {
      const failure = await flights.join('restore', true);
      if (failure) throw failure.error;
      if (session.state.wasRestored) ({ id } = session.state);
    }
    // Edits land in the order of their calls.
    const editing = Promise.resolve(last).then(() => edit(user, id));
    last = editing.catch(noop);
    return editing;
  };
}
