import type { Calls, RevokeFailure } from '../endpoints/calls.js';
import { revokeError } from '../endpoints/failure.js';
import type { PeerGroup, Turn } from '../peers/port.js';
import { deferred, within } from '../platform/tasks.js';
import type { SessionRecord } from '../record/format.js';
import { TAB_LAG_MS } from '../record/order.js';
import type { Flights } from '../renewal/single-flight.js';
import type { Session } from '../session/session.js';
import type { Settings } from '../settings.js';
import type { HttpOnlyCookie } from './http-only.js';

/** Tells the server of a logout, with the newest token there is. It never rejects. */
export type Revoke = (ended: SessionRecord | undefined) => Promise<void>;

/** The revision names the turn. Tokens that no record has held have none, and no peer knows them. */
type Revocable = Pick<
  Partial<SessionRecord>,
  'accessToken' | 'refreshToken' | 'revision' | 'tokenType'
>;

function newestOf(later: Revocable | undefined, earlier: Revocable | undefined): Revocable {
  return {
    accessToken: later?.accessToken ?? earlier?.accessToken,
    refreshToken: later?.refreshToken ?? earlier?.refreshToken,
    tokenType: later?.tokenType ?? earlier?.tokenType,
    revision: (later ?? earlier)?.revision,
  };
}

export function createRevocation(
  settings: Settings,
  session: Session,
  peers: PeerGroup,
  calls: Calls,
  flights: Flights['bySession'],
  cookie: HttpOnlyCookie | undefined,
): Revoke {
  const { refreshTimeoutMs, report } = settings;
  const canRevoke = (): boolean => !!settings.revoke && !settings.isReadOnly();

  /** Gives nothing if a peer has the turn: it is getting new tokens, and will revoke those. */
  async function tryTurn(tokens: Revocable): Promise<Turn | undefined> {
    const patience = new AbortController();
    const timer = setTimeout(() => patience.abort(), TAB_LAG_MS);
    const turn = await peers.takeTurn(tokens, patience.signal, 'logout');
    clearTimeout(timer);
    if (!patience.signal.aborted && !turn.attempt) return turn;
    turn.release();
    return undefined;
  }

  /** Some routes revoke only for a good access token. The renewal takes its turn like any other. */
  async function revokeRenewing(
    tokens: Revocable,
    isSameUser: () => boolean,
    signal: AbortSignal,
  ): Promise<RevokeFailure | undefined> {
    // Tab A logs out, and tab B spends the token before it hears of that. If the refusal is slow,
    // B's lock is gone by then, and A would spend it again. So among tabs, A asks for its turn now.
    const early = peers.lock && tryTurn(tokens);
    const failure = await calls.revoke(tokens, signal);
    if (!failure?.wasRefused || !calls.canRefresh(tokens)) {
      void early?.then((turn) => turn?.release());
      return failure;
    }

    const turn = await (early ?? tryTurn(tokens));
    const renewal = turn && isSameUser() && (await calls.refresh(tokens, signal, 'logout'));
    turn?.release(!!renewal);
    if (!renewal || renewal.failure || !isSameUser()) return failure;
    return calls.revoke(newestOf(renewal.tokens, tokens), signal);
  }

  /** As with a refresh, the call stays open for a while after its caller has been let go. */
  async function send(
    tokens: Revocable,
    // With no refresh token, an SDK would renew whoever has logged in since.
    isSameUser = () => !!tokens.refreshToken || !session.state.record,
    onRevoked?: () => void,
    onCallEnd?: () => void,
  ): Promise<void> {
    const [answered, answer] = deferred<RevokeFailure | undefined>();
    void calls
      .run((signal) => revokeRenewing(tokens, isSameUser, signal).then(answer))
      .then(onCallEnd);
    void answered.then((failure) => failure ?? onRevoked?.());
    const isInTime = await within(refreshTimeoutMs, answered);
    const error = isInTime ? (await answered)?.error : revokeError('timeout');
    if (error) report(error);
  }

  /** What this client's refreshes have brought, or are about to, beyond the generation logged out. */
  async function laterTokens(id?: string, generation = 0): Promise<Revocable | undefined> {
    const flight = flights.get(id);
    const spent = flight?.record?.generation ?? 0;
    if (!flight || spent < generation) return undefined;
    // One logout can be broadcast more than once.
    flights.delete(id);
    return (await flight.tokens) ?? (spent > generation ? flight.record : undefined);
  }

  // Tab A logs out while tab B's refresh is in flight. A revokes the token that B has just spent,
  // so B must revoke the one that it gets.
  session.observe((event) => {
    if (event.type !== 'peer-logout' || !canRevoke() || cookie) return;
    const { endedId, generation } = event.record;
    void laterTokens(endedId, generation).then((later) => later && send(later));
  });

  return async (ended) => {
    const ending = ended && peers.endChain?.(ended);
    const later = canRevoke() && laterTokens(ended?.sessionId, ended?.generation);
    const newest = (await ending) ?? ended;
    if (!later) return;
    const tokens = newestOf(await later, newest);
    if (!cookie) return send(tokens);
    // The cookie's lock stands in for the revision's.
    return cookie.revoke((...how) => send({ accessToken: tokens.accessToken }, ...how));
  };
}
