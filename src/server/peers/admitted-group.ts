/* Bounds the refreshes that one process has under way for its requests. admission.ts says why. */
import type { BaseParts } from '../../parts.js';
import type { PeerGroup, TakeTurn } from '../../peers/port.js';
import { createAdmission, type Enter, type Place } from '../admission.js';
import { noTurn } from './results.js';

/** About as many as a process refreshes within the default timeout. */
const MAX_WAITING = 5000;

interface Api {
  sessionKey: string;
  refreshTimeoutMs: number;
}

export interface TurnLines {
  /** The clients of one session share a place, since all but one of them only wait. */
  enter(api: Api, maxWaitMs: number, sessionId: string | undefined): Place;
  /** How long a request may wait before it has a client. Its client may wait half as long again. */
  maxWaitMs(api: Api, sharesStore: boolean | undefined): number;
}

/** Each API has its own line, so that an auth server which hangs holds up no other's users. */
export function createTurnLines(graceMs: number): TurnLines {
  const lines = new Map<string, Enter>();

  return {
    enter({ sessionKey, refreshTimeoutMs }, ...who) {
      const onIdle = (): void => void lines.delete(sessionKey);
      const enter =
        lines.get(sessionKey) ??
        createAdmission({ closeAfterMs: refreshTimeoutMs / 3, maxLength: MAX_WAITING, onIdle });
      lines.set(sessionKey, enter);
      return enter(...who);
    },

    // Another replica may spend a cookie's token meanwhile, and that is remembered only for `graceMs`.
    maxWaitMs: ({ refreshTimeoutMs }, sharesStore) =>
      Math.min(2 * refreshTimeoutMs, sharesStore ? 2 ** 31 - 1 : graceMs / 2),
  };
}

export function admittingTurns(group: PeerGroup, parts: BaseParts, lines: TurnLines): PeerGroup {
  // The client's timeout is running, and half of it is left for the refresh itself.
  const maxWaitMs =
    Math.min(parts.refreshTimeoutMs, lines.maxWaitMs(parts, parts.host.sharesStore)) / 2;

  const takeTurn: TakeTurn = async (record, signal, reason) => {
    if (reason === 'logout' || reason === 'edit') return group.takeTurn(record, signal, reason);
    // A token that is still good can wait for a later request.
    const leave = await lines.enter(parts, reason === 'early' ? 0 : maxWaitMs, record?.sessionId);
    if (!leave) return noTurn('this process has too many under way');
    const turn = await group.takeTurn(record, signal, reason);
    return {
      ...turn,
      release(outcome) {
        turn.release(outcome);
        leave();
      },
    };
  };
  return { ...group, takeTurn };
}
