/* Bounds the turns that one process has under way. admission.ts says why. */
import type { PeerGroup, TakeTurn } from '../../peers/port.js';
import { createAdmission, type Enter, type Place } from '../admission.js';
import { noTurn } from './results.js';

/** About as many as a process refreshes within the default timeout. */
export const MAX_WAITING = 5000;

interface Api {
  sessionKey: string;
  refreshTimeoutMs: number;
}

/** The clients of one session share a place, since all but one of them only wait. */
export type EnterTurns = (api: Api, maxWaitMs: number, sessionId: string | undefined) => Place;

/** Each API has its own line, so that an auth server which hangs holds up no other's users. */
export function createTurnLines(): EnterTurns {
  const lines = new Map<string, Enter>();

  return ({ sessionKey, refreshTimeoutMs }, ...who) => {
    const onIdle = (): void => void lines.delete(sessionKey);
    const enter =
      lines.get(sessionKey) ??
      createAdmission({ closeAfterMs: refreshTimeoutMs / 3, maxLength: MAX_WAITING, onIdle });
    lines.set(sessionKey, enter);
    return enter(...who);
  };
}

export function admittingTurns(group: PeerGroup, api: Api, enter: EnterTurns): PeerGroup {
  const takeTurn: TakeTurn = async (record, signal, reason) => {
    if (reason === 'logout') return group.takeTurn(record, signal, reason);
    // A token that is still good can wait for a later request. Otherwise the client's timeout is
    // running, and half of it is left for the refresh itself.
    const maxWaitMs = reason === 'early' ? 0 : api.refreshTimeoutMs / 2;
    const leave = await enter(api, maxWaitMs, record?.sessionId);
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
