import type { BaseParts } from '../parts.js';
import { attempt, inContentScript, listen, unref } from '../platform/browser.js';
import { sleep } from '../platform/tasks.js';
import { warn } from '../platform/warnings.js';
import type { SessionRecord } from '../record/format.js';
import { isNewer, TAB_LAG_MS } from '../record/order.js';
import type { PeerGroup, SessionView } from './port.js';

/** Two tabs that disagreed on which record is newer would otherwise correct each other for ever. */
const MAX_BROADCASTS_OF_A_RECORD = 20;

export type Broadcast = Pick<PeerGroup, 'announce' | 'explainsRemoval'>;

/** Exchanges records with the other tabs. Each message is one record, as it is stored. */
export function openBroadcast(
  name: string,
  session: SessionView,
  { store, custody, disposed }: BaseParts,
): Broadcast | undefined {
  // The web page could read the tokens on that channel, and send a session of its own.
  if (inContentScript()) {
    DEV: warn(
      "a content script cannot share a session. Create the client in the extension's service worker.",
    );
    return undefined;
  }
  const channel = attempt(() => unref(new BroadcastChannel(name)));
  if (!channel) return undefined;
  const timesSent = new WeakMap<SessionRecord, number>();
  const isStoreShared = !!store.sharedKey;
  let sentAt = -Infinity;
  let receivedAt = -Infinity;

  function needsCorrection(theirs: SessionRecord, ours: SessionRecord): boolean {
    // A tab that restored into a private store has a good token, and would take ours for a new login.
    const isHarmless = !isStoreShared && !ours.ended && theirs.restored;
    return !isHarmless && isNewer(ours, theirs);
  }

  channel.onmessage = ({ data }: MessageEvent<unknown>) => {
    const latest = session.latest();
    receivedAt = performance.now();
    // Tabs A and B each write and broadcast at once. The store, and a tab that opens now, may be
    // left with the loser's record, so whoever sees both publishes the winner again.
    const hasCrossed = receivedAt - sentAt < TAB_LAG_MS;
    if (!custody.isUsable(data)) {
      // It may come from a newer version, whose stored record must not be overwritten.
      void session.pull();
    } else if (session.offer(data, isStoreShared)) {
      if (hasCrossed) void session.republish(data);
    } else if (latest && needsCorrection(data, latest)) {
      void session.republish(latest);
    }
  };
  listen(disposed, 'abort', () => channel.close());

  return {
    announce(record) {
      const count = timesSent.get(record) ?? 0;
      if (count >= MAX_BROADCASTS_OF_A_RECORD) return;
      timesSent.set(record, count + 1);
      sentAt = performance.now();
      attempt(() => {
        // A refresh that outlives `dispose()` still has a token for the others.
        const sender = disposed.aborted ? new BroadcastChannel(name) : channel;
        sender.postMessage(record);
        if (disposed.aborted) sender.close();
      });
    },

    // A tab also empties the store when it fails to write, or ends an older session. It broadcasts
    // as it does so, and its message may come before the removal or after it.
    async explainsRemoval(seenAt, signal) {
      const hasMessage = (): boolean => receivedAt > seenAt - TAB_LAG_MS;
      if (!hasMessage()) await sleep(TAB_LAG_MS, signal);
      return hasMessage();
    },
  };
}
