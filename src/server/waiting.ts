/* Where a request waits under overload: before it has a client, which weighs 30 KB and has a timeout. */
import { createAdmission, type Leave } from './admission.js';
import type { ServerSettings } from './options.js';
import type { OpenSession, RequestSession } from './request-session.js';

/** Bounds the sessions that are being read. */
export function waitingToRead({ key, ofPeers }: ServerSettings, open: OpenSession): OpenSession {
  const { refreshTimeoutMs } = ofPeers;
  const enter = createAdmission({ closeAfterMs: refreshTimeoutMs / 3 });

  return async (cookies) => {
    // A visitor asks nothing of a store.
    if (!cookies.read(key).length) return open(cookies);
    const leave = await enter(refreshTimeoutMs);
    return open(cookies, !leave).finally(leave);
  };
}

/** The request's turn shares this place. It has begun by the next timer, if the app asks for one. */
function handOn(leave: Leave | undefined): void {
  if (leave) setTimeout(leave);
}

/** A request whose token has expired lets go of its client while it waits for a place to refresh. */
export function waitingToRefresh(
  { peers, ofPeers, sessions }: ServerSettings,
  open: OpenSession,
  openAgain: OpenSession,
): OpenSession {
  // Another replica may spend a sealed cookie's token meanwhile, and only `graceMs` remembers that.
  const maxWaitMs = Math.min((sessions ? 2 : 1) * ofPeers.refreshTimeoutMs, 2 ** 31 - 1);

  return (cookies) => {
    const until = performance.now() + maxWaitMs;
    const reopen = (leave?: Leave): Promise<RequestSession> =>
      openAgain(cookies).finally(() => handOn(leave));

    return open(cookies).then((session) => {
      const { sessionId, expiresAt = Infinity } = session.auth.getState();
      if (Date.now() < expiresAt) return session;
      const place = peers.enterTurns?.(ofPeers, until - performance.now(), sessionId);
      if (typeof place === 'object') return place.then(reopen);
      handOn(place);
      return session;
    });
  };
}
