/*
 * The one way to change a live record. A change writes the whole record, with its refresh token. So
 * if tab A read it, B refreshed and A then wrote, the spent token would be back. Go through `change`
 * for anything new. Only a login and an end need no turn, since they outrank every record, and a
 * page's picked-up token goes without one (`editNow`).
 */
import type { Calls, RefreshResult } from '../endpoints/calls.js';
import { authError, changedError, type AuthError } from '../errors.js';
import type { BaseParts } from '../parts.js';
import type { Turn, TurnReason } from '../peers/port.js';
import { createQueue, type Turns } from '../peers/turns.js';
import { isPrerendering } from '../platform/browser.js';
import { sleep } from '../platform/tasks.js';
import type { SessionRecord } from '../record/format.js';
import { endedRecord, nextRevision, withTokens } from '../record/record.js';
import type { Commit, Keeper, Write } from './keeper.js';
import type { Edit } from './keeping.js';
import type { Session } from './session.js';

/** What a change has while no other client may change the record. */
export interface OpenTurn extends Omit<Turn, 'release'> {
  /** Aborts when the refresh token is no longer the one to spend, and on `dispose()`. */
  signal: AbortSignal;
  /** The session has another refresh token by now, or none. */
  isOutdated(): boolean;
  /** Reads the store again, and tells whether the change is still to be made in this turn. */
  readAgain(): Promise<boolean>;
  commit: Commit;
  /** Set it once the auth server has taken the refresh token. */
  isSpent?: boolean;
}

export interface Changes {
  /**
   * Runs the work in this client's turn, on a record that was read in that turn. If the refresh token
   * changes before the work has a result, it starts over at the next one, for as long as it is wanted.
   *
   * @param work Its `deadline` aborts when the turn has lasted too long, and is let go.
   */
  change: <T>(
    reason: TurnReason,
    isWanted: () => boolean,
    work: (turn: OpenTurn, deadline: AbortSignal) => Promise<T | undefined>,
  ) => Promise<T | undefined>;
  /** A change that makes no call. It rejects if the login is over first, or if it cannot be stored. */
  edit: (edit: Edit) => Promise<void>;
  /**
   * An edit that a response waits for. It takes a turn only where the store holds the only copy, and
   * never rejects.
   *
   * @param isVital It is made even if no turn can be had.
   */
  editSoon: (edit: Edit, isVital: boolean) => Promise<void>;
}

function unstored(): AuthError {
  return authError('ERR_STORE_FAILED', 'The session cannot be stored here, or not now.');
}

/** The record that a refresh leaves, if it changes anything. */
export function recordAfter(
  { tokens, source, failure }: RefreshResult,
  record: SessionRecord,
  turn: Pick<Turn, 'next'>,
): SessionRecord | undefined {
  const next = { ...nextRevision(record), ...turn.next };
  const { refreshToken = record.refreshToken } = tokens;
  if (!failure) return withTokens(next, tokens, source);
  if (failure.verdict === 'over') return endedRecord(record, 'expired');
  return refreshToken === record.refreshToken ? undefined : { ...next, refreshToken };
}

/** A client's parts, once it can change a record. */
export interface CoreParts extends BaseParts {
  session: Session;
  keeper: Keeper;
  calls: Calls;
  turns: Turns;
  changes: Changes;
}

export function createChanges(parts: Omit<CoreParts, 'changes'>): Changes {
  const { refreshTimeoutMs, host, session, keeper, calls, turns, disposed } = parts;
  const queue = createQueue(refreshTimeoutMs);

  const change: Changes['change'] = async (reason, isWanted, work) => {
    if (disposed.aborted || !isWanted()) return undefined;
    const { record, refreshVersion } = session.state;
    const signal = session.signal();
    const leave = await queue(signal);
    // A prerendered page may be thrown away with its new token. Its time starts when it is shown.
    if (reason !== 'edit' && isPrerendering()) await sleep(0, signal);
    const taken = await turns.takeTurn(record, signal, reason);
    let outcome: 'edited' | undefined;

    const turn: OpenTurn = {
      ...taken,
      signal,
      isOutdated: () => session.state.refreshVersion !== refreshVersion,
      // Tab A spends the token while tab B waits its turn. B finds A's record here, which aborts the
      // signal, and sends nothing.
      async readAgain() {
        if (!(await keeper.pull())) turn.result ??= keeper.keeping.unreadResult?.();
        return !signal.aborted && isWanted();
      },
      commit(...what) {
        outcome = 'edited';
        return keeper.commit(...what);
      },
    };
    try {
      const result = await calls.run(async (deadline) =>
        (await turn.readAgain()) ? work(turn, deadline) : undefined,
      );
      if (result || !signal.aborted) return result;
    } finally {
      taken.release(turn.isSpent && turn.isOutdated() ? 'spent' : outcome);
      leave();
    }
    return change(reason, isWanted, work);
  };

  function apply(edit: Edit, commit: Commit): Write | undefined {
    const next = session.state.record && edit(session.state.record);
    return next && commit(next);
  }

  async function edit(makeNext: Edit): Promise<void> {
    const { id } = session.state;
    const isWanted = (): boolean => !!id && id === session.state.id;
    host.beforeRefresh?.();
    const isMade = await change('edit', isWanted, async (turn) => {
      const { result, commit } = turn;
      if (!host.mayWrite()) throw unstored();
      if (result) {
        // A peer on a server has spent the token: its result comes first, and the edit starts over.
        // Or the result is a failure, which says that this turn is not safe.
        if (apply((record) => recordAfter(result, record, turn), commit)) return undefined;
        throw unstored();
      }
      await apply(makeNext, commit)?.confirm();
      return true;
    });
    if (!isMade) throw session.state.storeError ?? changedError();
  }

  /** Among tabs a turn could take seconds, and the order of records settles a crossing. */
  async function editNow(makeNext: Edit): Promise<void> {
    await keeper.pull();
    const write = apply(makeNext, keeper.commit);
    if (host.mustFinishFirst) await write?.outcome();
  }

  return {
    change,
    edit,
    editSoon: (makeNext, isVital) =>
      keeper.keeping.editSoon?.(makeNext, isVital, editNow) ?? editNow(makeNext),
  };
}
