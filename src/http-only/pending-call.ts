import type { Settings } from '../parts.js';
import { inRealBrowser } from '../platform/browser.js';
import { readLocal, writeLocal } from '../platform/local-storage.js';
import { sleep } from '../platform/tasks.js';

const MIN_WAIT_MS = 2000;
const POLL_MS = 50;

/**
 * The user reloads during a refresh. The call goes on by `keepalive`, but its lock is gone with the
 * page, and the next page would present the spent cookie before the new one has arrived. So a mark
 * in localStorage says when a call was sent, and whoever finds one waits until it should be over.
 *
 * Call it with the cookie's lock held: a mark that is there then has no live tab behind it. It
 * leaves a mark of its own, and gives the way to remove that.
 */
export async function awaitPendingCall(
  { sessionKey, refreshTimeoutMs, warn }: Settings,
  signal: AbortSignal,
): Promise<((wasAnswered?: boolean) => void) | undefined> {
  if (!inRealBrowser()) return undefined;
  const markKey = `auth.refreshSentAt:${sessionKey}`;
  const waitKey = `auth.refreshWaitMs:${sessionKey}`;
  const usualMs = Math.max(Number(readLocal(waitKey)) || 0, MIN_WAIT_MS);
  const waitMs = Math.min(usualMs, refreshTimeoutMs / 2);
  const until = performance.now() + waitMs;
  // It is read again and again, as a live tab's removal of its mark may arrive after its lock.
  const isPending = (): boolean => Math.abs(Date.now() - Number(readLocal(markKey))) < waitMs;
  while (!signal.aborted && isPending() && performance.now() < until) await sleep(POLL_MS, signal);
  if (signal.aborted) return undefined;

  const sentAt = Date.now();
  if (!writeLocal(markKey, sentAt)) {
    warn('mark', 'localStorage is blocked, so a reload during a refresh can end the session.');
  }
  return (wasAnswered) => {
    const nextWaitMs = 2 * (Date.now() - sentAt);
    writeLocal(markKey);
    if (wasAnswered) writeLocal(waitKey, nextWaitMs > MIN_WAIT_MS ? nextWaitMs : undefined);
  };
}
