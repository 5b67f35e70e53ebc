/*
 * How the server hears of a logout:
 *
 * - The call waits for a refresh in flight and for its turn, so that it carries the newest token.
 * - If the page goes while it waits, it is sent at once, with the token that is known.
 * - If the server is out of reach, it is sent again for as long as the page lives and nobody logs
 *   in. No later page sends it, since the cookie may be a new login's by then.
 */
import type { RevokeFailure } from '../endpoints/calls.js';
import { revokeError } from '../endpoints/failure.js';
import type { Turn } from '../peers/port.js';
import type { Revocable } from '../peers/turns.js';
import { listen, listenAll } from '../platform/browser.js';
import { after, deferred, idle, noop } from '../platform/tasks.js';
import type { SessionRecord } from '../record/format.js';
import { TAB_LAG_MS } from '../record/order.js';
import type { RenewalParts } from '../renewal/flights.js';

/** Tells the server of a logout, with the newest token there is, and gives its record. It never rejects. */
export type RevokeSession = (
  ended: SessionRecord | undefined,
) => Promise<SessionRecord | undefined>;

const MAX_PAUSE_MS = 300_000;

function newestOf(later: Revocable | undefined, earlier: Revocable | undefined): Revocable {
  return {
    accessToken: later?.accessToken ?? earlier?.accessToken,
    refreshToken: later?.refreshToken ?? earlier?.refreshToken,
    tokenType: later?.tokenType ?? earlier?.tokenType,
    revision: (later ?? earlier)?.revision,
  };
}

export function createRevocation(parts: RenewalParts): RevokeSession {
  const { refreshTimeoutMs, custody, host, session, calls, turns, report, disposed } = parts;
  const { peers } = parts.keeper;
  const canRevoke = (): boolean => !!parts.revoke && host.mayWrite();

  /** Gives nothing if a peer has the turn: it is getting new tokens, and will revoke those. */
  async function tryTurn(tokens: Revocable): Promise<Turn | undefined> {
    const patience = new AbortController();
    const clear = after(TAB_LAG_MS, () => patience.abort());
    const turn = await peers.takeTurn(tokens, patience.signal, 'logout');
    clear();
    if (!patience.signal.aborted && !turn.result) return turn;
    turn.release();
    return undefined;
  }

  /**
   * Sends the revocation until the server has answered it.
   *
   * @param onSettled The first call has ended or timed out, so `logout()` may resolve.
   */
  async function deliver(
    tokens: Revocable,
    later: Promise<Revocable | undefined> | undefined,
    onSettled: () => void,
  ): Promise<void> {
    let count = 0;
    let failure: RevokeFailure | undefined;
    let wasSent = false;
    let mayRetry = !host.isPerRequest && !disposed.aborted;
    let mayRenew = true;
    /** A test is over, and the next must hear nothing of its logout. */
    let isReset = false;
    let pause: AbortController | undefined;

    function stop(): void {
      for (const undo of undos) undo();
      mayRetry = false;
      pause?.abort();
    }

    function onEvent({ type }: Event): void {
      if (type === 'online') return pause?.abort();
      stop();
      // Chromium fails a call as its page leaves, although the call goes on.
      if (wasSent || !turns.isSameUser(tokens)) return;
      void calls.run((signal) => calls.revoke(tokens, signal));
    }

    function settle(error = failure?.error): void {
      if (error && !isReset && onSettled !== noop) report(error);
      onSettled();
      onSettled = noop;
    }

    /**
     * Some routes revoke only for a good access token. The renewal takes its turn like any other.
     *
     * @param overdue Stands for the call until that has ended.
     */
    async function revokeRenewing(
      signal: AbortSignal,
      overdue: RevokeFailure,
    ): Promise<RevokeFailure | undefined> {
      const sent = tokens;
      // Tab A logs out, and tab B spends the token before it hears of that. If the refusal is slow, or
      // comes with a retry, B's lock is gone by then. So among tabs, A asks for its turn now.
      const early = peers.lock && tryTurn(sent);
      const refusal = await calls.revoke(sent, signal);
      if (!mayRenew || !refusal?.wasRefused || !calls.canRefresh(sent)) {
        void early?.then((turn) => {
          if (!turn) mayRenew = false;
          // As after an edit, the lock stays until all tabs have heard. So none spends it before a retry.
          turn?.release(refusal && 'edited');
        });
        return refusal;
      }

      // The server has answered, and one renewal is all that it gets.
      mayRenew = overdue.isOutage = false;
      const turn = await (early ?? tryTurn(sent));
      const renewal =
        turn && turns.isSameUser(sent) && (await calls.refresh(sent, signal, 'logout'));
      turn?.release(renewal ? 'spent' : undefined);
      if (!renewal || renewal.failure || !turns.isSameUser(sent)) return refusal;
      return calls.revoke(Object.assign(sent, newestOf(renewal.tokens, sent)), signal);
    }

    /** As with a refresh, the call stays open for a while after its caller has been let go. */
    async function send(sent: Revocable): Promise<boolean> {
      const overdue = { error: revokeError('timeout'), isOutage: true };
      const clear = after(refreshTimeoutMs, () => settle(overdue.error));
      [tokens, failure, wasSent] = [sent, overdue, true];
      await calls.run(async (signal) => (failure = await revokeRenewing(signal, overdue)));
      clear();
      return !failure;
    }

    const undos = [
      mayRetry ? listenAll(['online', 'pagehide'], onEvent) : noop,
      listen(disposed, 'abort', stop),
      session.observe(({ type }) => {
        isReset = type === 'reset';
        if (isReset || session.state.record) stop();
      }),
    ];
    tokens = newestOf(await later, tokens);
    do {
      failure = undefined;
      if (!isReset) await turns.revoke(tokens, send);
      settle();
      if (!mayRetry || !(failure as RevokeFailure | undefined)?.isOutage) break;
      pause = new AbortController();
      await idle(Math.min(1000 * 2 ** count++, MAX_PAUSE_MS), pause.signal);
    } while (mayRetry);
    stop();
  }

  /** What this client's refreshes have brought, or are about to, beyond the generation logged out. */
  async function laterTokens(id?: string, generation = 0): Promise<Revocable | undefined> {
    const call = parts.lastCalls.get(id);
    const spent = call?.record?.generation ?? 0;
    if (!call || spent < generation) return undefined;
    // One logout can be broadcast more than once.
    parts.lastCalls.delete(id);
    return (await call.tokens) ?? (spent > generation ? call.record : undefined);
  }

  // Tab A logs out while tab B's refresh is in flight. A revokes the token that B has just spent,
  // so B must revoke the one that it gets.
  session.observe((event) => {
    if (event.type !== 'peer-logout' || !canRevoke() || !custody.holdsRefreshToken) return;
    const { endedId, generation } = event.record;
    void laterTokens(endedId, generation).then(
      (later) => later && deliver(later, undefined, () => {}),
    );
  });

  return async (ended) => {
    const ending = ended && peers.endChain?.(ended);
    const later = canRevoke() && laterTokens(ended?.sessionId, ended?.generation);
    const newest = (await ending) ?? ended;
    if (!later) return newest;
    const [settled, settle] = deferred<void>();
    void deliver(newestOf(undefined, newest), later, settle);
    await settled;
    return newest;
  };
}
