import { authError } from '../errors.js';
import type { Report } from '../events.js';
import { mustFinishFirst, type Host } from '../host.js';
import type { TakeTurn } from '../peers/port.js';
import { safely } from '../platform/tasks.js';
import type { SessionRecord } from '../record/format.js';
import { nextRevision, withTokens } from '../record/record.js';
import type { Session } from '../session/session.js';
import type { Sync } from '../session/sync.js';
import { claimsOf, isOtherUser } from '../tokens/claims.js';
import type { ReadTokens } from '../tokens/reader.js';
import { openReply } from '../tokens/reply.js';
import { readEpoch } from '../tokens/times.js';
import type { Tokens } from '../tokens/tokens.js';
import type { AuthClientOptions, ResponseView } from '../types.js';
import { createHeldTokens } from './held-tokens.js';

/** Call as a request is sent. The function that it gives takes the response. */
export type Pickup = (sentWith: SessionRecord) => (response: ResponseView) => Promise<void>;

function differs({ accessToken, refreshToken }: Tokens, record: SessionRecord): boolean {
  return (
    accessToken !== record.accessToken || (!!refreshToken && refreshToken !== record.refreshToken)
  );
}

/** `NaN` if the token does not say. */
function timeOf({ accessToken }: Pick<Tokens, 'accessToken'>, claim: 'iat' | 'exp'): number {
  return Number(readEpoch(claimsOf(accessToken)?.[claim]));
}

/** A response from a cache may hold a token from before this page, even the last user's. */
function isFromThePast(tokens: Tokens, record: SessionRecord): boolean {
  const exp = timeOf(tokens, 'exp');
  // On a device whose clock is ahead, every token looks expired. A later expiry is still later.
  const hasExpired = exp + (record.clockOffsetMs ?? 0) <= Date.now();
  return isOtherUser(tokens, record) || (hasExpired && !(exp >= timeOf(record, 'exp')));
}

interface PickupParts extends Pick<AuthClientOptions, 'tokensFromResponse'> {
  host: Host;
  session: Session;
  sync: Sync;
  turns: { takeTurn: TakeTurn };
  readTokens: ReadTokens;
  report: Report;
}

/** Takes the tokens that a server sends along with ordinary responses, if they are the newest. */
export function createPickup({
  tokensFromResponse,
  host,
  session,
  sync,
  turns,
  readTokens,
  report,
}: PickupParts): Pickup | undefined {
  if (!tokensFromResponse) return undefined;
  let sent = 0;
  let lastPicked: [record: SessionRecord, order: number] | undefined;
  const held = createHeldTokens();

  return (sentWith) => {
    held.note(session.state.record ?? sentWith);
    const order = ++sent;
    const { id } = session.state;

    /** The tokens' own times decide if they can, and else the order in which requests were sent. */
    function isNewer(tokens: Tokens, record: SessionRecord): boolean {
      const gap = timeOf(tokens, 'iat') - timeOf(record, 'iat');
      if (gap) return gap > 0;
      if (held.wasReplaced(tokens, record)) return false;
      if (gap !== 0 && isFromThePast(tokens, record)) return false;
      return record === sentWith || (lastPicked?.[0] === record && order > lastPicked[1]);
    }

    function take(tokens: Tokens): Promise<void> | undefined {
      const { record } = session.state;
      if (!record || session.state.id !== id) return;
      if (!differs(tokens, record) || !isNewer(tokens, record)) return;
      const next = withTokens(record, tokens, 'renewal');
      // The order of crossed responses is a guess, which the server must be able to correct.
      if (record !== sentWith) held.forget(record);
      held.note(next);
      // The revision names the refresh token: a refresh in flight keeps its lock and its result.
      lastPicked = [next.refreshToken === record.refreshToken ? next : nextRevision(next), order];
      sync.commit(lastPicked[0]);
      return mustFinishFirst(host) ? sync.settled() : undefined;
    }

    /** Process A reads the store, B refreshes, and then A's write would put the spent token back. */
    async function takeInTurn(tokens: Tokens): Promise<void> {
      const { record, isRefreshing } = session.state;
      // This client's refresh may be waiting for this very response.
      const turn = isRefreshing
        ? undefined
        : await turns.takeTurn(record, session.signal(), 'edit');
      const isRead = await sync.pull();
      const isOvertaken = session.state.record !== record;
      // Without the turn, only a new refresh token is worth that risk.
      const isRotated = !!tokens.refreshToken && tokens.refreshToken !== sentWith.refreshToken;
      if (!isOvertaken && ((isRead && turn && !turn.result) || isRotated)) await take(tokens);
      turn?.release();
      if (isOvertaken) await takeInTurn(tokens);
    }

    return async (response) => {
      const reply = await safely(async () => openReply(await tokensFromResponse(response)));
      if (!reply) return;
      const { tokens, problem } = readTokens(reply);
      host.onTokens?.(tokens);
      if (problem?.kind === 'unusable') report(authError('ERR_NO_TOKEN', problem.message));
      if (!tokens.accessToken || !differs(tokens, sentWith)) return;
      if (host.sharesStore) return takeInTurn(tokens);
      await sync.pull();
      await take(tokens);
    };
  };
}
