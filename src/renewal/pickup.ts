import { authError } from '../errors.js';
import { safely } from '../platform/tasks.js';
import { claimsOf } from '../tokens/claims.js';
import type { SessionRecord } from '../record/format.js';
import { nextRevision, withTokens } from '../record/record.js';
import type { Session } from '../session/session.js';
import type { Sync } from '../session/sync.js';
import type { Settings } from '../settings.js';
import { openReply } from '../tokens/reply.js';
import { readTokens, type Tokens } from '../tokens/tokens.js';
import type { ResponseView } from '../types.js';
import { createHeldTokens } from './held-tokens.js';

/** Call as a request is sent. The function that it gives takes the response. */
export type Pickup = (sentWith: SessionRecord) => (response: ResponseView) => Promise<void>;

function differs({ accessToken, refreshToken }: Tokens, record: SessionRecord): boolean {
  return (
    accessToken !== record.accessToken || (!!refreshToken && refreshToken !== record.refreshToken)
  );
}

function issuedAt({ accessToken }: Pick<Tokens, 'accessToken'>): number {
  return Number(claimsOf(accessToken)?.iat);
}

/** Takes the tokens that a server sends along with ordinary responses, if they are the newest. */
export function createPickup(
  settings: Settings,
  session: Session,
  { pull, commit, settled }: Sync,
): Pickup | undefined {
  const { tokensFromResponse, report } = settings;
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
      const gap = issuedAt(tokens) - issuedAt(record);
      if (gap) return gap > 0;
      if (held.wasReplaced(tokens, record)) return false;
      return record === sentWith || (lastPicked?.[0] === record && order > lastPicked[1]);
    }

    return async (response) => {
      const reply = await safely(async () => openReply(await tokensFromResponse(response)));
      const tokens = reply ? readTokens(reply, settings) : {};
      const complaint = tokens.isUnusable && tokens.complaint;
      if (complaint) report(authError('ERR_NO_TOKEN', complaint));
      if (!tokens.accessToken || !differs(tokens, sentWith)) return;

      await pull();
      const { record } = session.state;
      if (!record || session.state.id !== id) return;
      if (!differs(tokens, record) || !isNewer(tokens, record)) return;
      const next = withTokens(record, tokens, 'renewal');
      // The order of crossed responses is a guess, which the server must be able to correct.
      if (record !== sentWith) held.forget(record);
      held.note(next);
      // The revision names the refresh token: a refresh in flight keeps its lock and its result.
      lastPicked = [next.refreshToken === record.refreshToken ? next : nextRevision(next), order];
      commit(lastPicked[0]);
      if (settings.perRequest) await settled();
    };
  };
}
