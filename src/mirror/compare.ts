import type { SessionRecord } from '../record/format.js';
import { isNewer } from '../record/order.js';
import { adoptedRecord, withTokens } from '../record/record.js';
import { isOtherUser } from '../tokens/claims.js';
import { waitAt } from '../tokens/expiry.js';
import type { Credentials } from '../tokens/tokens.js';
import { isEmpty } from './copy.js';
import { fingerprintOf, type Copied, type History } from './history.js';

/** What the copy says beside the latest record. A record is that of other code's login or refresh. */
export type Finding = 'in-step' | 'behind' | 'removed' | SessionRecord;

export interface Past {
  history: History;
  copied: Copied;
  /** Tells a token that cannot be the live session's, whatever it says. */
  isApart: (token: string) => boolean;
  /** A refresh token that came into the copy ahead of its access token. */
  loneToken?: string;
}

const NAMES = ['accessToken', 'refreshToken'] as const;

export function liveOf(record: SessionRecord | undefined): SessionRecord | undefined {
  return record?.ended ? undefined : record;
}

function belongToOthers(tokens: Credentials, record: SessionRecord): boolean {
  return NAMES.some((name) =>
    isOtherUser({ accessToken: tokens[name] }, { accessToken: record[name] }),
  );
}

/** The record after other code's refresh. Each tab that finds it names the same lock. */
function continued(record: SessionRecord, news: Credentials): SessionRecord {
  const { accessToken, refreshToken } = news;
  const next = accessToken ? withTokens(record, news, 'login') : { ...record, refreshToken };
  // The revision names the lock of the refresh token, so it stays for as long as that does.
  const token = refreshToken ?? (record.refreshToken ? undefined : accessToken);
  if (!token) return next;
  // If it was a tab of ours after all, that tab's own record is later, and wins.
  const { generation, updatedAt } = record;
  return { ...next, revision: fingerprintOf(token), generation: generation + 1, updatedAt };
}

export function compare(copy: Credentials, latest: SessionRecord | undefined, past: Past): Finding {
  const live = liveOf(latest);
  if (isEmpty(copy)) {
    if (!live || isEmpty(live)) return 'in-step';
    // A cookie that holds only the access token may go when that expires.
    const mayHaveExpired =
      past.copied === 'accessToken' && live.refreshToken && Date.now() >= waitAt(live);
    return past.copied === 'nothing' || mayHaveExpired ? 'behind' : 'removed';
  }

  const news: Credentials = {};
  const isOld: Partial<Record<keyof Credentials, boolean>> = {};
  for (const name of NAMES) {
    const token = copy[name];
    if (!token || token === live?.[name]) continue;
    // The start of our own token is what a write that was cut short has left.
    if (past.history.has(token) || live?.[name]?.startsWith(token)) isOld[name] = true;
    else news[name] = token;
  }
  if (isOld.refreshToken) return 'behind';
  if (isEmpty(news)) return isOld.accessToken ? 'behind' : 'in-step';
  const isApart = past.isApart(news.refreshToken ?? news.accessToken ?? '');
  if (live && !isApart && !belongToOthers(news, live)) return continued(live, news);

  // Bob's access token beside Ann's refresh token is half of his login.
  const { refreshToken } = copy;
  if (refreshToken && !news.refreshToken && refreshToken !== past.loneToken) return 'in-step';
  const id = fingerprintOf(refreshToken ?? news.accessToken ?? '');
  return withTokens(adoptedRecord(latest, id), { ...news, refreshToken }, 'login');
}

/**
 * Tabs A and B find one session in the copy, and each dates it by its own clock. B's later date would
 * outrank A's refresh, and A's logout. So whoever sees both dates gives the later one to the winner.
 */
export function aligned(record: SessionRecord, latest: SessionRecord | undefined): SessionRecord {
  if (!latest || latest.ended) return record;
  if (record.endedId === latest.sessionId && !isNewer(record, latest)) {
    return { ...record, startedAt: latest.startedAt + 1 };
  }
  if (record.sessionId !== latest.sessionId || record.startedAt === latest.startedAt) return record;
  const startedAt = Math.max(record.startedAt, latest.startedAt);
  const [theirs, ours] = [
    { ...record, startedAt },
    { ...latest, startedAt },
  ];
  return isNewer(ours, theirs) ? ours : theirs;
}
