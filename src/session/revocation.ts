import { listen } from '../platform/browser.js';
import { within } from '../platform/tasks.js';
import type { RevokeFailure } from '../refresh/calls.js';
import { revokeError } from '../refresh/failure.js';
import { NEWS_MS } from '../tokens/order.js';
import type { SessionRecord } from '../tokens/record.js';
import type { Credentials } from '../tokens/tokens.js';
import type { Parts } from './parts.js';
import type { Flight, Flights } from './single-flight.js';

/** Tells the server of a logout, with the newest token there is. */
export interface Revocation {
  /** Takes the record that was ended. Resolves when the server has been told, or could not be. */
  afterLogout: (record: SessionRecord | undefined) => Promise<void>;
  /** The tab that logged out knew nothing of the tokens that this one was getting. */
  afterRemoteLogout: (news: SessionRecord) => void;
}

/** Tokens that no record has held have no revision, and no other tab knows them. */
type Revocable = Credentials & { revision?: string };

function newestOf(later: Revocable | undefined, earlier: Revocable | undefined): Revocable {
  return {
    accessToken: later?.accessToken ?? earlier?.accessToken,
    refreshToken: later?.refreshToken ?? earlier?.refreshToken,
    revision: (later ?? earlier)?.revision,
  };
}

export function createRevocation(parts: Parts, flights: Flights): Revocation {
  const { settings, session, calls, tabs, mark } = parts;
  const { httpOnly, refreshTimeoutMs, report } = settings;
  const canRevoke = !!settings.revoke && !settings.readOnly;
  let claimed: Flight | undefined;

  /** The late answer to a call of the last user's would replace or clear the next user's cookie. */
  function abortAtLogin(open: AbortController[]): void {
    if (!httpOnly || session.record) return;
    listen(session.moved, 'abort', () => session.record && open.forEach((call) => call.abort()));
  }

  /**
   * Some routes revoke only for a good access token. The renewal takes its turn like any other.
   * If another tab has that turn, it is getting new tokens, and will revoke those.
   */
  async function revokeRenewing(
    credentials: Revocable,
    signal: AbortSignal,
  ): Promise<RevokeFailure | undefined> {
    const failure = await calls.revoke(credentials, signal);
    if (!failure?.wasRefused || !calls.canRefresh(credentials)) return failure;
    // A cookie or an SDK would renew whoever has logged in since.
    const isSameUser = (): boolean =>
      !!credentials.refreshToken || (!session.record && (!httpOnly || mark.isSet()));
    const patience = new AbortController();
    const timer = setTimeout(() => patience.abort(), NEWS_MS);
    const release = httpOnly
      ? undefined
      : await tabs.takeTurn(credentials.revision, patience.signal);
    clearTimeout(timer);
    const mayRenew = !patience.signal.aborted && isSameUser();
    const renewal = mayRenew ? await calls.refresh(credentials, signal, 'logout') : undefined;
    release?.(mayRenew);
    if (!renewal || renewal.failure || !isSameUser()) return failure;
    return calls.revoke(newestOf(renewal.tokens, credentials), signal);
  }

  /** As with a refresh, the call stays open for a while after its caller has been let go. */
  async function send(credentials: Revocable, onRevoked?: () => void): Promise<void> {
    const timeUp = new AbortController();
    abortAtLogin([timeUp]);
    const call = revokeRenewing(credentials, timeUp.signal);
    void call.then((failure) => failure ?? onRevoked?.());
    void within(2 * refreshTimeoutMs, call).then((done) => done || timeUp.abort());
    const error = (await within(refreshTimeoutMs, call))
      ? (await call)?.error
      : revokeError('timeout');
    if (error) report(error);
  }

  /** What this tab's refreshes have brought, or are about to, beyond the generation logged out. */
  async function laterTokens(
    flight: Flight | undefined,
    generation = 0,
  ): Promise<Revocable | undefined> {
    const spent = flight?.record?.generation ?? 0;
    // A logout can be told more than once.
    if (!flight || spent < generation || flight === claimed) return undefined;
    claimed = flight;
    return (await flight.landed) ?? (spent > generation ? flight.record : undefined);
  }

  function afterRemoteLogout({ endedId, generation }: SessionRecord): void {
    abortAtLogin(flights.openCalls());
    if (!canRevoke || httpOnly) return;
    void laterTokens(flights.lastOf(endedId), generation).then((later) => later && send(later));
  }

  async function afterLogout(record: SessionRecord | undefined): Promise<void> {
    abortAtLogin(flights.openCalls());
    if (!canRevoke) return;
    const { moved } = session;
    const late = await laterTokens(flights.lastOf(record?.sessionId), record?.generation);
    const newest = newestOf(late, record);
    if (!httpOnly) return send(newest);

    const release = await tabs.takeTurn(undefined, moved);
    const { latest } = session;
    // A login in any tab lifts the mark: the call would carry the new user's cookie.
    if (mark.isSet() && !session.record) {
      await send(newest, () => session.latest === latest && mark.set(false));
    }
    release();
  }

  return { afterLogout, afterRemoteLogout };
}
