/* Where a request waits under overload: before it has a client, which weighs 30 KB and has a timeout. */
import { createAdmission, type Leave } from './admission.js';
import type { ServerSettings } from './options.js';
import type { OpenSession, RequestSession } from './request-session.js';

function maxWaitOf({ peers, ofPeers, sessions }: ServerSettings): number {
  return peers.lines?.maxWaitMs(ofPeers, !!sessions) ?? Infinity;
}

/** Bounds the sessions that are being read. */
export function waitingToRead(settings: ServerSettings, open: OpenSession): OpenSession {
  const { refreshTimeoutMs } = settings.ofPeers;
  const maxWaitMs = Math.min(refreshTimeoutMs, maxWaitOf(settings));
  const enter = createAdmission({ closeAfterMs: refreshTimeoutMs / 3 });

  return async (cookies) => {
    // A visitor asks nothing of a store.
    if (!cookies.read(settings.key).length) return open(cookies);
    const leave = await enter(maxWaitMs);
    return open(cookies, !leave).finally(leave);
  };
}

/**
 * A request whose token has expired lets go of its client while it waits for a place to refresh.
 *
 * @param openNow For one who has waited here, and should not wait to read as well.
 */
export function waitingToRefresh(
  settings: ServerSettings,
  open: OpenSession,
  openNow: OpenSession,
): OpenSession {
  const { peers, ofPeers, sessions } = settings;
  const maxWaitMs = maxWaitOf(settings);
  // A sealed cookie that has waited in vain has no time left: its token may have been spent.
  const openLate = sessions ? open : openNow;

  return (cookies) => {
    const until = performance.now() + maxWaitMs;

    // The request's turn shares this place. It has begun by the next timer, if the app asks for one.
    const reopen = (leave?: Leave): Promise<RequestSession> =>
      leave ? openNow(cookies).finally(() => setTimeout(leave)) : openLate(cookies);

    return open(cookies).then((session) => {
      const { sessionId, expiresAt = Infinity } = session.auth.getState();
      if (Date.now() < expiresAt) return session;
      const place = peers.lines?.enter(ofPeers, until - performance.now(), sessionId);
      if (typeof place === 'object') return place.then(reopen);
      place?.();
      return session;
    });
  };
}
