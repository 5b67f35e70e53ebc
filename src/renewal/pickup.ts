import { authError } from '../errors.js';
import type { Report } from '../events.js';
import { mustFinishFirst, type Host } from '../host.js';
import { safely } from '../platform/tasks.js';
import type { SessionRecord } from '../record/format.js';
import { nextRevision, withTokens } from '../record/record.js';
import { claimsOf, isOtherUser } from '../tokens/claims.js';
import type { ReadTokens } from '../tokens/reader.js';
import { openReply } from '../tokens/reply.js';
import { readEpoch } from '../tokens/times.js';
import type { Credentials, Tokens } from '../tokens/tokens.js';
import type { AuthClientOptions, ResponseView } from '../types.js';
import { batchEdits, type BatchParts } from './batched-edits.js';
import { createHeldTokens } from './held-tokens.js';

/** Call as a request is sent. The function that it gives takes the response. */
export type Pickup = (sentWith: SessionRecord) => (response: ResponseView) => Promise<void>;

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

interface PickupParts extends BatchParts, Pick<AuthClientOptions, 'tokensFromResponse'> {
  host: Host;
  readTokens: ReadTokens;
  report: Report;
}

/** Takes the tokens that a server sends along with ordinary responses, if they are the newest. */
export function createPickup(parts: PickupParts): Pickup | undefined {
  const { tokensFromResponse, host, session, sync, readTokens, report } = parts;
  if (!tokensFromResponse) return undefined;
  let sent = 0;
  let lastPicked: [record: SessionRecord, order: number] | undefined;
  const held = createHeldTokens();
  const inTurn = batchEdits(parts);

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
      // Not by identity, since an edit of the user makes a new record with the same tokens.
      if (!differs(record, sentWith)) return true;
      return !!lastPicked && !differs(record, lastPicked[0]) && order > lastPicked[1];
    }

    function take(tokens: Tokens): void {
      const { record } = session.state;
      if (!record || session.state.id !== id) return;
      if (!differs(tokens, record) || !isNewer(tokens, record)) return;
      const next = withTokens(record, tokens, 'renewal');
      // The order of crossed responses is a guess, which the server must be able to correct.
      if (differs(record, sentWith)) held.forget(record);
      held.note(next);
      // The revision names the refresh token: a refresh in flight keeps its lock and its result.
      lastPicked = [next.refreshToken === record.refreshToken ? next : nextRevision(next), order];
      sync.commit(lastPicked[0]);
    }

    return async (response) => {
      const reply = await safely(async () => openReply(await tokensFromResponse(response)));
      if (!reply) return;
      const { tokens, problem } = readTokens(reply);
      host.onTokens?.(tokens);
      if (problem?.kind === 'unusable') report(authError('ERR_NO_TOKEN', problem.message));
      if (!tokens.accessToken || !differs(tokens, sentWith)) return;
      // A session whose refresh token stays can do without this access token. Any other cannot.
      const { refreshToken = sentWith.refreshToken } = tokens;
      if (host.sharesStore && refreshToken && refreshToken === sentWith.refreshToken) {
        await inTurn(() => take(tokens));
        return;
      }
      await sync.pull();
      take(tokens);
      if (mustFinishFirst(host)) await sync.settled();
    };
  };
}
