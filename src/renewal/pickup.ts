import { authError } from '../errors.js';
import { keepNewest } from '../platform/bounded.js';
import { safely } from '../platform/tasks.js';
import type { SessionRecord } from '../record/format.js';
import { nextRevision, withTokens } from '../record/record.js';
import type { CoreParts } from '../session/change.js';
import { claimsOf, isOtherUser } from '../tokens/claims.js';
import { readEpoch } from '../tokens/fields.js';
import type { ReadTokens } from '../tokens/reader.js';
import { openReply } from '../tokens/reply.js';
import type { Credentials, Tokens } from '../tokens/tokens.js';
import type { ResponseView } from '../types.js';

/** Call as a request is sent. The function that it gives takes the response. */
export type Pickup = (sentWith: SessionRecord) => (response: ResponseView) => Promise<void>;

const MAX_HELD_TOKENS = 1000;
const NAMES = ['accessToken', 'refreshToken'] as const;

function differs({ accessToken, refreshToken }: Credentials, record: SessionRecord): boolean {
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

/** Takes the tokens that a server sends along with ordinary responses, if they are the newest. */
export function createPickup(parts: CoreParts & { readTokens: ReadTokens }): Pickup | undefined {
  const { tokensFromResponse, host, session, changes, readTokens, report } = parts;
  if (!tokensFromResponse) return undefined;
  let sent = 0;
  let lastPicked: [record: SessionRecord, order: number] | undefined;
  /** The tokens that this client has had. A cache can show a response again after they were replaced. */
  const held = new Set<string | undefined>();
  let lastHeld: string | undefined;

  function hold({ accessToken, refreshToken }: Credentials): void {
    // A login or a refresh has brought it back, so this server repeats its tokens, as mocks do.
    if (accessToken && accessToken !== lastHeld && held.has(accessToken)) held.clear();
    lastHeld = accessToken;
    keepNewest(held.add(accessToken).add(refreshToken), MAX_HELD_TOKENS);
  }

  return (sentWith) => {
    hold(session.state.record ?? sentWith);
    const order = ++sent;
    const { id } = session.state;

    /** The tokens' own times decide if they can, and else the order in which requests were sent. */
    function isNewer(tokens: Tokens, record: SessionRecord): boolean {
      const gap = timeOf(tokens, 'iat') - timeOf(record, 'iat');
      if (gap) return gap > 0;
      const wasReplaced = NAMES.some(
        (name) => tokens[name] && tokens[name] !== record[name] && held.has(tokens[name]),
      );
      if (wasReplaced || (gap !== 0 && isFromThePast(tokens, record))) return false;
      // Not by identity, since an edit of the user makes a new record with the same tokens.
      if (!differs(record, sentWith)) return true;
      return !!lastPicked && !differs(record, lastPicked[0]) && order > lastPicked[1];
    }

    function take(tokens: Tokens, record: SessionRecord): SessionRecord | undefined {
      if (session.state.id !== id || !differs(tokens, record)) return undefined;
      const { refreshToken } = tokens;
      if (!isNewer(tokens, record)) {
        // A crossed response has brought a later access token, and left the refresh token spent.
        const isSuccessor =
          record.refreshToken === sentWith.refreshToken && isNewer(tokens, sentWith);
        if (!refreshToken || !isSuccessor) return undefined;
        if (lastPicked) lastPicked[0] = { ...lastPicked[0], refreshToken };
        return nextRevision({ ...record, refreshToken });
      }
      const next = withTokens(record, tokens, 'renewal');
      // The order of crossed responses is a guess, which the server must be able to correct.
      if (differs(record, sentWith)) for (const name of NAMES) held.delete(record[name]);
      hold(next);
      // The revision names the refresh token: a refresh in flight keeps its lock and its result.
      lastPicked = [next.refreshToken === record.refreshToken ? next : nextRevision(next), order];
      return lastPicked[0];
    }

    return async (response) => {
      const reply = await safely(async () => openReply(await tokensFromResponse(response)));
      if (!reply) return;
      const { tokens, problem } = readTokens(reply);
      host.onTokens?.(tokens);
      if (problem?.kind === 'unusable') report(authError('ERR_NO_TOKEN', problem.message));
      if (!tokens.accessToken || !differs(tokens, sentWith)) return;
      // An echo says nothing of the refresh token, which may have been spent since.
      if (tokens.refreshToken === sentWith.refreshToken) tokens.refreshToken = undefined;
      // A session whose refresh token stays can do without this access token. Any other cannot.
      const isVital = !!tokens.refreshToken || !sentWith.refreshToken;
      await changes.editSoon((record) => take(tokens, record), isVital);
    };
  };
}
