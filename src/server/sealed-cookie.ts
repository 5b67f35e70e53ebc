/* The default place for a session: all of it is in the cookie, so each refresh must reach the browser. */
import { AuthError } from '../index.js';
import { attempt } from '../platform/browser.js';
import { createWarnOnce } from '../platform/warnings.js';
import type { SessionRecord } from '../record/format.js';
import { joinParts, partName, trimToFit } from '../stores/cookie-parts.js';
import type { TokenStore } from '../types.js';
import { endedKeyOf, MAX_PARTS, MAX_VALUES } from './cookies.js';
import type { ServerSettings } from './options.js';
import { endedSessions, firstRefusals, refusedTokens } from './process-notes.js';
import {
  createRequestClient,
  untilCallsEnd,
  type CookieChange,
  type OpenSession,
  type ReadCookie,
} from './request-session.js';
import { createSeal, sealedLength, type Opened, type Seal } from './seal.js';

/** nginx answers 502 to a response with over 4 KB of headers, and the others need room too. */
const WARN_AT_BYTES = 3500;
/** Node refuses 16 KB of headers. The user could then not even reach the page that logs out. */
const MAX_BYTES = 14_000;

const fits = (record: SessionRecord): boolean => sealedLength(record) <= MAX_BYTES;

export function cookieSealOf({ secrets, key, attributes }: ServerSettings): Seal {
  const { domain, path, maxAge } = attributes;
  return createSeal({ secrets, use: `cookie ${key}`, maxAge, scope: { domain, path } });
}

/** Every sealed session that the request brings, the newest first. */
export async function openSealed(seal: Seal, key: string, read: ReadCookie): Promise<Opened[]> {
  const found: Opened[] = [];
  for (const head of read(key).slice(-MAX_VALUES)) {
    const partOf = (index: number, prefix: string): string | undefined =>
      index < MAX_PARTS
        ? read(partName(key, index)).find((part) => part.startsWith(prefix))
        : undefined;
    const text = attempt(() =>
      joinParts((index, prefix) => (index ? partOf(index, prefix) : head)),
    );
    const opened = text?.includes('.') && (await seal.open(text));
    if (typeof opened === 'object') found.push(opened);
  }
  return found.sort(
    ({ record: a }, { record: b }) => b.startedAt - a.startedAt || b.updatedAt - a.updatedAt,
  );
}

/** Names a record's access token without showing it. One that is picked up keeps the revision. */
function accessMarkOf({ revision, updatedAt }: SessionRecord): string {
  return `${revision}.${updatedAt}`;
}

export function hasEnded(record: SessionRecord, key: string, read: ReadCookie): boolean {
  const isOwn = (mark: string): boolean =>
    mark === record.revision || mark === accessMarkOf(record);
  return read(endedKeyOf(key)).some(isOwn) || endedSessions.has(record.sessionId);
}

/** Throws if not even the tokens fit. */
function fitted(record: SessionRecord): SessionRecord {
  const kept = trimToFit(record, fits);
  if (kept === record || fits(kept)) return kept;
  const message = `The tokens are too large for a cookie: ${sealedLength(kept)} bytes when sealed, and ${MAX_BYTES} at most. Keep them on the server, with the sessions option.`;
  throw new AuthError(message, 'ERR_STORE_FAILED');
}

export function createSealedSessions(settings: ServerSettings): OpenSession {
  const { key, peers } = settings;
  const seal = cookieSealOf(settings);
  const warn = createWarnOnce();
  // Released replicas know only the revision, which says as much where no token is picked up.
  const markOf = (record: SessionRecord): string =>
    settings.client.tokensFromResponse ? accessMarkOf(record) : record.revision;

  function onRefused(record: SessionRecord, route: string): void {
    const id = `${record.sessionId} ${route}`;
    const first = firstRefusals.get(id);
    if (!first) firstRefusals.set(id, record.revision);
    // A route that refuses the refreshed token too would not be helped by a third.
    if (!first || first === record.revision) refusedTokens.add(markOf(record));
  }

  function saving(record: SessionRecord, isLogin: boolean): CookieChange {
    const kept = fitted(record);
    for (const name of ['user', 'idToken'] as const) {
      const message = `readReply's ${name} was left out, as it is too large for a cookie.`;
      if (kept[name] !== record[name]) warn(name, message);
    }
    if (sealedLength(kept) > WARN_AT_BYTES) {
      const message = `the session cookies are over ${WARN_AT_BYTES} bytes. Behind nginx that is a 502 until proxy_buffer_size is raised, and proxies allow a request's header 8 KB. Use the sessions option, or smaller tokens.`;
      warn('size', message);
    }
    const value = (): Promise<string> => seal.close(kept);
    if (isLogin) return { type: 'login', value };
    // While this response was slow, a later request has rotated its token or logged out. Its
    // cookie would replace the newer one, or sign the user in again.
    const isStale = async (): Promise<boolean> =>
      !!(await peers.isOvertaken?.(record, settings.ofPeers)) ||
      endedSessions.has(record.sessionId);
    return { type: 'save', value, isStale };
  }

  return async (cookies) => {
    const found = await openSealed(seal, key, cookies.read);
    const brought = found.map(({ record }) => record);
    const scopes = found.map(({ scope }) => scope);
    const [newest] = brought;
    const opened = newest && !hasEnded(newest, key, cookies.read) ? newest : undefined;
    let record = opened;
    if (opened) cookies.onTokens?.(opened);
    /** What the app has last done in this request. */
    let deed: 'login' | 'logout' | 'expired' | undefined;

    const store: TokenStore = {
      get: () => record ?? null,
      set(session) {
        cookies.onTokens?.(session as SessionRecord);
        const change = saving(session as SessionRecord, deed === 'login');
        record = session as SessionRecord;
        return cookies.set({ ...change, scopes });
      },
      clear() {
        const ended = record;
        record = undefined;
        if (deed === 'logout') return cookies.set({ type: 'logout', scopes });
        // The browser has the revision that it sent, unless a jar has been given another since.
        const dead = cookies.isImmediate ? ended : (opened ?? ended);
        if (!dead) return undefined;
        // With no refresh token, a refusal says nothing of the access tokens that came after it.
        const mark = dead.refreshToken || deed === 'expired' ? dead.revision : markOf(dead);
        return cookies.set({ type: 'end', mark });
      },
    };

    const session = createRequestClient(settings, store, {
      // A browser that has gone would never get the new token. Its logout still counts.
      mayWrite: () => cookies.canSet() && (deed === 'logout' || !cookies.hasBrowserGone?.()),
      hasRoomFor: (next) => fits({ ...next, idToken: undefined }),
      beforeRefresh: cookies.probe,
      onTokens: cookies.onTokens,
      onRefused,
      onLogin(next) {
        fitted(next);
        deed = 'login';
      },
      onEnd(reason) {
        deed = reason;
        if (reason !== 'logout' || !cookies.canSet()) return;
        for (const ended of [...brought, record]) if (ended) endedSessions.add(ended.sessionId);
      },
    });

    return {
      ...session,
      wasRefused: opened && refusedTokens.has(markOf(opened)),
      untilRefreshed: () => untilCallsEnd(session.internals),
    };
  };
}
