import { authError } from '../errors.js';
import { keepNewest } from '../platform/bounded.js';
import { safely } from '../platform/tasks.js';
import { claimsOf } from '../tokens/claims.js';
import { nextRevision, withTokens, type SessionRecord } from '../tokens/record.js';
import { openReply } from '../tokens/reply.js';
import { complaintAbout, readTokens, type Tokens } from '../tokens/tokens.js';
import type { ResponseView } from '../types.js';
import type { Parts } from './parts.js';

/** Call as a request is sent. The function that it gives takes the response. */
export type Pickup = (sentWith: SessionRecord) => (response: ResponseView) => Promise<void>;

const MAX_HELD_TOKENS = 1000;

function differs({ accessToken, refreshToken }: Tokens, record: SessionRecord): boolean {
  return (
    accessToken !== record.accessToken || (!!refreshToken && refreshToken !== record.refreshToken)
  );
}

function issuedAt({ accessToken }: Pick<Tokens, 'accessToken'>): number {
  return Number(claimsOf(accessToken)?.iat);
}

/** Takes the tokens that a server sends along with ordinary responses, if they are the newest. */
export function createPickup({ settings, session, sync }: Parts): Pickup | undefined {
  const { tokensFromResponse, httpOnly, report } = settings;
  if (!tokensFromResponse) return undefined;
  let sent = 0;
  let lastPicked: [record: SessionRecord, order: number] | undefined;
  const held = new Set<string | undefined>();

  function noteHeld({ accessToken, refreshToken }: SessionRecord): void {
    keepNewest(held.add(accessToken).add(refreshToken), MAX_HELD_TOKENS);
  }

  /** A cache can show a response again, with tokens that have since been replaced. */
  function wasReplaced(tokens: Tokens, record: SessionRecord): boolean {
    return (['accessToken', 'refreshToken'] as const).some(
      (name) => tokens[name] && tokens[name] !== record[name] && held.has(tokens[name]),
    );
  }

  return (sentWith) => {
    noteHeld(sentWith);
    const order = ++sent;
    const { id } = session;

    /** The tokens' own times decide if they can, and else the order in which requests were sent. */
    function isNewer(tokens: Tokens, record: SessionRecord): boolean {
      const gap = issuedAt(tokens) - issuedAt(record);
      if (gap) return gap > 0;
      if (wasReplaced(tokens, record)) return false;
      return record === sentWith || (lastPicked?.[0] === record && order > lastPicked[1]);
    }

    return async (response) => {
      const reply = await safely(async () => openReply(await tokensFromResponse(response)));
      const tokens = reply ? readTokens(reply, httpOnly) : {};
      const complaint = tokens.refused && complaintAbout(tokens);
      if (complaint) report(authError('ERR_NO_TOKEN', complaint));
      if (!tokens.accessToken || !differs(tokens, sentWith)) return;

      await sync.pull();
      const { record } = session;
      if (!record || session.id !== id) return;
      if (!differs(tokens, record) || !isNewer(tokens, record)) return;
      const next = withTokens(record, tokens, 'renewal');
      noteHeld(next);
      // The revision names the refresh token: a refresh that is out keeps its lock and its result.
      lastPicked = [next.refreshToken === record.refreshToken ? next : nextRevision(next), order];
      sync.commit(lastPicked[0]);
    };
  };
}
