/*
 * Sessions kept on the server. The cookie holds a random id, and changes only at a login and a
 * logout. So any client may refresh, whether or not a response can still be given a cookie.
 */
import { AuthError } from '../../index.js';
import { dropsWork } from '../../platform/browser.js';
import { noop } from '../../platform/tasks.js';
import type { SessionRecord } from '../../record/format.js';
import type { TokenStore } from '../../types.js';
import { MAX_VALUES } from '../cookies.js';
import { hostOfOnlyCopy, type ReadLast } from '../only-copy.js';
import type { ServerSettings } from '../options.js';
import { endedSessions } from '../process-notes.js';
import {
  createRequestClient,
  untilCallsEnd,
  type CookieChange,
  type OpenSession,
  type ReadCookie,
} from '../request-session.js';
import { cookieSealOf, hasEnded, openSealed } from '../sealed-cookie.js';
import type { SessionStore } from '../types.js';
import { appStoreOf } from './app-store.js';
import { createRecords, isId, newTicket, ticketOfSealed, type Ticket } from './records.js';
import { createRequestStore } from './request-store.js';

export function createStoredSessions(
  settings: ServerSettings,
  sessions: SessionStore,
): OpenSession {
  const { key, peers, report } = settings;
  const records = createRecords(appStoreOf(sessions), settings);
  const cookieSeal = cookieSealOf(settings);
  const client = { ...settings.client, peers: peers.withLock?.() ?? peers };

  async function ticketsIn(read: ReadCookie): Promise<Ticket[]> {
    const ids = read(key).filter(isId).slice(-MAX_VALUES).reverse();
    const sealed = await openSealed(cookieSeal, key, read);
    const live = sealed.filter(({ record }) => !hasEnded(record, key, read));
    return [...ids.map((id) => ({ id })), ...(await Promise.all(live.map(ticketOfSealed)))];
  }

  return async (cookies, isTurnedAway = false) => {
    const tickets = await ticketsIn(cookies.read);
    const { onTokens } = cookies;
    const stored = createRequestStore({ records, brought: tickets, isTurnedAway, onTokens });
    /** A login or a logout waits for its cookie as it does for the store. */
    let settingCookie: Promise<void> | undefined;

    async function tryToSet(change: CookieChange): Promise<void> {
      await cookies.set(change);
    }

    async function end(readLast?: ReadLast): Promise<void> {
      await Promise.all([stored.end(readLast), settingCookie]);
    }

    const store: TokenStore = {
      get: stored.get,
      async set(record) {
        await Promise.all([stored.set(record as SessionRecord), settingCookie]);
      },
      clear: end,
    };

    const session = createRequestClient({ ...settings, client }, store, {
      ...hostOfOnlyCopy(end),
      onTokens,
      onLogin() {
        cookies.probe?.();
        if (!cookies.canSet()) {
          throw new AuthError(
            'A login needs its cookie, which cannot be set here.',
            'ERR_STORE_FAILED',
          );
        }
        const ticket = newTicket();
        stored.moveTo(ticket);
        settingCookie = tryToSet({ type: 'login', value: () => ticket.id }).catch(() =>
          report(new AuthError('The cookie of a login could not be set.', 'ERR_STORE_FAILED')),
        );
      },
      onEnd(reason) {
        // A cookie that cannot be deleted leads nowhere.
        if (reason === 'logout') settingCookie = tryToSet({ type: 'logout' }).catch(noop);
      },
    });
    const { auth, internals } = session;
    await internals.session.loaded;

    /** Puts the session of a sealed cookie into the store, and gives the browser its id. */
    async function moveIn(): Promise<void> {
      const ticket = stored.ticket();
      const { sessionId } = auth.getState();
      if (!ticket?.sealed || !sessionId) return;
      if (!stored.holdsSession()) await internals.edit((record) => record).catch(noop);
      const isStale = (): boolean => endedSessions.has(sessionId);
      const swap = { type: 'save', value: () => ticket.id, isStale } as const;
      if (stored.holdsSession()) await tryToSet(swap).catch(noop);
    }

    /** Elsewhere a slow refresh and its write go on after the response. */
    async function untilRefreshed(): Promise<void> {
      if (!dropsWork()) return;
      await untilCallsEnd(internals);
      await internals.keeper.lastWrite().confirm().catch(noop);
    }

    await moveIn();
    return { ...session, untilRefreshed };
  };
}
