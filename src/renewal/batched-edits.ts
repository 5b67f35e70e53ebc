/*
 * Where processes share a store, an edit writes the whole record, with its refresh token. Process A
 * reads the store, B refreshes, and A's write would put the spent token back. So edits take a turn,
 * and all that wait for one share it.
 */
import type { TakeTurn } from '../peers/port.js';
import { within } from '../platform/tasks.js';
import type { Session } from '../session/session.js';
import type { Sync } from '../session/sync.js';

export interface BatchParts {
  refreshTimeoutMs: number;
  session: Session;
  sync: Sync;
  turns: { takeTurn: TakeTurn };
}

/** For edits that the session can do without: one that cannot be made safely is dropped. */
export function batchEdits(parts: BatchParts): (edit: () => void) => Promise<unknown> {
  const { refreshTimeoutMs, session, sync, turns } = parts;
  const waiting: (() => void)[] = [];
  let last = Promise.resolve();

  async function run(): Promise<void> {
    const signal = session.signal();
    const turn = await turns.takeTurn(session.state.record, signal, 'edit');
    const isSafe = (await sync.pull()) && !signal.aborted && !turn.result;
    for (const edit of waiting.splice(0)) if (isSafe) edit();
    await sync.settled();
    turn.release();
  }

  return async (edit) => {
    // That refresh may be waiting for the caller, and it will replace the record anyway.
    if (session.state.isRefreshing) return;
    if (waiting.push(edit) === 1) last = last.then(run);
    return within(refreshTimeoutMs, last);
  };
}
